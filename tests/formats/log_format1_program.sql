-- A program's log as the first release wrote it. Never change this file: every later release must open it.
PRAGMA application_id = 1381254732;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE calls (id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, value REAL NOT NULL, seconds REAL NOT NULL, finished REAL NOT NULL);
INSERT INTO "calls" VALUES(1,X'067481216550FB073D2A35A344FEE0B3',1,'',X'EB73B51529D5F3400000000000C07240',7.92180999999999926322e+01,8.68930599995110242161e-03,1.79809338752325940133e+09);
INSERT INTO "calls" VALUES(2,X'13E679A3803CF2BB4D7BFCEFD363F252',1,'',X'EB73B51529B7F8400000000000C07240',3.36132260273972576663e+02,2.36265210000965453218e-02,1.79809338754743075375e+09);
CREATE TABLE failures (id INTEGER PRIMARY KEY, key BLOB NOT NULL, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, message TEXT, seconds REAL NOT NULL, finished REAL NOT NULL);
CREATE TABLE seeds (position INTEGER PRIMARY KEY, seed TEXT NOT NULL);
CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "study" VALUES('layout','{"inputs": {"F": null, "A": null}, "system": ""}');
CREATE TABLE versions (id INTEGER PRIMARY KEY, description TEXT NOT NULL);
INSERT INTO "versions" VALUES(1,'{"numbers": {"the value of ''A''": [300.0], "the distribution of ''F''": [56000.0, 72000.0, 80000.0, 84000.0, 96000.0, 112000.0]}, "digests": {"limit_state: the command": "2e1fe07da50dfabe7da3ae99d065fcfff2517444b662636a2327cf6aadc3ab20", "limit_state: the file deck": "303a0fef5d5fffc2ebe65014016c0f772521e307181f52c6760183a7db28095f", "limit_state: read: the code": "9b66971a076eee96c33dd9149323b39fb34bdd9b55552f40214e2fa4c46529be"}, "python": "3.11"}');
CREATE INDEX failures_by_key ON failures (key);
COMMIT;
