-- aludel:no-transaction
INSERT INTO notes VALUES (3, 'c');
INSERT INTO notes VALUES (4, 'd');

-- aludel:down
DELETE FROM notes WHERE id = 4;
-- aludel:commit
DELETE FROM notes WHERE id = 3;
