-- A log as the first release wrote it. Never change this file: every later release must open it.
PRAGMA application_id = 1381254732;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE calls (id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, value REAL NOT NULL, seconds REAL NOT NULL, finished REAL NOT NULL);
INSERT INTO "calls" VALUES(1,X'A194FF5D0A7D3A2D2AE214EE45E312A3',1,'',X'000000000000F83F',1.5,4.30540003435453400015e-05,1.79784589540772080421e+09);
CREATE TABLE failures (id INTEGER PRIMARY KEY, key BLOB NOT NULL, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, message TEXT, seconds REAL NOT NULL, finished REAL NOT NULL);
INSERT INTO "failures" VALUES(1,X'C862F63A868FF84D69241EEF97BDC244',1,'',X'000000000000F0BF',NULL,4.30540003435453400015e-05,1.79784589540772080421e+09);
CREATE TABLE seeds (position INTEGER PRIMARY KEY, seed TEXT NOT NULL);
INSERT INTO "seeds" VALUES(0,'260793598518646430846486487883440841272');
CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "study" VALUES('layout','{"inputs": {"x": null}, "system": ""}');
CREATE TABLE versions (id INTEGER PRIMARY KEY, description TEXT NOT NULL);
INSERT INTO "versions" VALUES(1,'{"numbers": {"the distribution of ''x''": [-3.0, -1.0, 0.0, 0.5, 2.0, 4.0]}, "digests": {"limit_state: the code": "c9d4a80f3485fb63d80c6d5cf2aa163d7734c82653e9022e3ba3242853391c0c", "limit_state: np": "73dd0baf8e5438da8816254a073ee43b61f8b2cdef6f393e0059cdbc55cb8d9c"}, "python": "3.11"}');
CREATE INDEX failures_by_key ON failures (key);
COMMIT;
