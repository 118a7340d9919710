-- A log of format 2, written under Python 3.13. Never change this file: every later release must open it.
PRAGMA application_id = 1381254732;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE calls (id INTEGER PRIMARY KEY, key BLOB NOT NULL UNIQUE, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, value REAL NOT NULL, seconds REAL NOT NULL, finished REAL NOT NULL);
INSERT INTO "calls" VALUES(1,X'75902D3F54DBB290ED2FE1B3342E47A6',1,'script',X'000000000000F83F',7.5,0.00010221200000160025,1798093357.6031911);
INSERT INTO "calls" VALUES(2,X'1D5BE742F461C6B30D3CA0A35E2D1DA0',1,'prompt',X'000000000000F83F',4.75,0.00012425299996721151,1798093357.6043396);
CREATE TABLE failures (id INTEGER PRIMARY KEY, key BLOB NOT NULL, version INTEGER NOT NULL, mode TEXT NOT NULL, sample BLOB NOT NULL, message TEXT, seconds REAL NOT NULL, finished REAL NOT NULL);
CREATE TABLE seeds (position INTEGER PRIMARY KEY, seed TEXT NOT NULL);
CREATE TABLE study (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "study" VALUES('layout','{"inputs": {"x": null}, "system": {"series": ["prompt", "script"]}}');
CREATE TABLE versions (id INTEGER PRIMARY KEY, description TEXT NOT NULL);
INSERT INTO "versions" VALUES(1,'{"numbers": {"the distribution of ''x''": [-3.0, -1.0, 0.0, 0.5, 2.0, 4.0]}, "digests": {"mode ''script'': the code": ["55f3cfcafcd55f53f975607f03934f1589ebedcc3cc64caff904e6ab944d0b7f", "d3b60713e4e48acf3072bc887d35b0a765a7b8aa2d083e8eb105c30e96a1b98f"], "mode ''script'': np": ["73dd0baf8e5438da8816254a073ee43b61f8b2cdef6f393e0059cdbc55cb8d9c"], "mode ''script'': scale": ["d4735e3a265e16eee03f59718b9b5d03019c07d8b6c51f90da3a666eec13ab35"], "mode ''prompt'': the code": ["c07e2fe9a970019a03c9cbeeb1c8551053b48c73c4c9e2bbe40b4d47334c4ec6"]}, "python": "3.13"}');
CREATE INDEX failures_by_key ON failures (key);
COMMIT;
