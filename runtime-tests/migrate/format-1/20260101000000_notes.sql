-- aludel:format 1

CREATE TABLE notes (id INTEGER PRIMARY KEY, body VARCHAR(40)); -- a comment
INSERT INTO notes VALUES (1, 'it''s;  é');

-- aludel:down

-- aludel:loses-data drops the table notes
DROP TABLE notes;
