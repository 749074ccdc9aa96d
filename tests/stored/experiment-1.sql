BEGIN TRANSACTION;
CREATE TABLE experiment (format TEXT NOT NULL, design TEXT NOT NULL);
INSERT INTO "experiment" VALUES('hfsolve-experiment/1','{"format": "hfsolve-design/1", "name": "<b>small</b>", "objective": "max-lateness", "replicates": 1, "fraction": 1, "seed": 0, "time_limit": 60, "timeout": 600, "baselines": ["fast"], "instances": {"jobs": [4, 6], "tight": [true]}, "algorithms": {"order": ["stage", "arbitrary"], "subproblem": ["edd", "jps"]}}');
CREATE TABLE instances (
        family TEXT, replicate INTEGER, seed INTEGER, hash TEXT,
        upper_bound, lower_bound, bound_source TEXT, seconds REAL, message TEXT,
        PRIMARY KEY (family, replicate));
INSERT INTO "instances" VALUES('{"jobs": 4, "tight": true}',0,1990356430,'sha256:d54d3531bddf545c860259f26fa947326351631c4a7efabc4c84cce08e6e9f1a',18,18,'witness',0.006,NULL);
INSERT INTO "instances" VALUES('{"jobs": 6, "tight": true}',0,1658425176,'sha256:ead042d886d67dfa3b912638e5f5d85caed891b7a470dd33b33beceddfad18c6',33,33,'witness',0.09,NULL);
CREATE TABLE runs (
        family TEXT, replicate INTEGER, algorithm TEXT,
        status TEXT NOT NULL, value, cpu_seconds REAL, message TEXT,
        PRIMARY KEY (family, replicate, algorithm));
INSERT INTO "runs" VALUES('{"jobs": 4, "tight": true}',0,'{"order": "stage", "subproblem": "edd"}','valid',20,1.16786799999996082632e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 4, "tight": true}',0,'{"order": "stage", "subproblem": "jps"}','valid',18,8.16241000000050842544e-04,NULL);
INSERT INTO "runs" VALUES('{"jobs": 4, "tight": true}',0,'{"order": "arbitrary", "subproblem": "edd"}','valid',20,1.48346200000004646568e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 4, "tight": true}',0,'{"order": "arbitrary", "subproblem": "jps"}','valid',18,7.81725000000010883383e-04,NULL);
INSERT INTO "runs" VALUES('{"jobs": 4, "tight": true}',0,'{"baseline": "fast"}','valid',20,5.24179999999985213321e-04,NULL);
INSERT INTO "runs" VALUES('{"jobs": 6, "tight": true}',0,'{"order": "stage", "subproblem": "edd"}','valid',39,1.45334699999999372721e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 6, "tight": true}',0,'{"order": "stage", "subproblem": "jps"}','valid',36,1.31748500000006263377e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 6, "tight": true}',0,'{"order": "arbitrary", "subproblem": "edd"}','valid',43,1.13591800000001352799e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 6, "tight": true}',0,'{"order": "arbitrary", "subproblem": "jps"}','valid',36,1.34413700000002300782e-03,NULL);
INSERT INTO "runs" VALUES('{"jobs": 6, "tight": true}',0,'{"baseline": "fast"}','valid',42,5.8005900000002164063e-04,NULL);
COMMIT;
