import { migrations } from "aludel/migrate";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { project } from "./project.ts";

const COMMON = `-- It's a comment; with a semicolon
CREATE TABLE notes (id INTEGER, body VARCHAR(80), delimiter INTEGER);
/* Another; "one" */
CREATE TABLE copies (body VARCHAR(80));;
`;
const ROWS = `INSERT INTO notes (id, body) VALUES (1, 'naïve; it''s -- not /* a comment
-- aludel:down
😀');
`;
const BODY = "naïve; it's -- not /* a comment\n-- aludel:down\n😀";

/** Each copies a new note's body twice, in ways that a split at every semicolon would break. */
const TRIGGERS = {
  sqlite: `CREATE TRIGGER [a;b] AFTER INSERT ON notes BEGIN
  INSERT INTO copies SELECT CASE WHEN 1 THEN NEW.body END;
  INSERT INTO \`copies\` VALUES (NEW.body);
END;
`,
  postgres: String.raw`/* nested /* comment; */ still; */
CREATE FUNCTION copy_note() RETURNS trigger LANGUAGE plpgsql AS $body$
BEGIN
  PERFORM $$;$$, E'\';';
  INSERT INTO copies VALUES (NEW.body);
  RETURN NEW;
END $body$;
CREATE TRIGGER "a;b" AFTER INSERT ON notes FOR EACH ROW EXECUTE FUNCTION copy_note();
CREATE FUNCTION same(a$b$ text) RETURNS text LANGUAGE sql BEGIN ATOMIC
  SELECT E'\';', '\';
  SELECT CASE WHEN true THEN a$b$ END;
END;
CREATE RULE again AS ON INSERT TO notes DO ALSO (SELECT 1; INSERT INTO copies VALUES (same(NEW.body)));
`,
  mariadb: String.raw`# It's a comment; too
/*!40101 SET @unused = 'it\'s;', @minus = 1--1 */;
DELIMITER $$
CREATE TRIGGER first AFTER INSERT ON notes FOR EACH ROW BEGIN
  INSERT INTO copies VALUES (NEW.body);
END$$
DELIMITER ;
CREATE PROCEDURE copy_note(text VARCHAR(80)) BEGIN
  DECLARE CONTINUE HANDLER FOR NOT FOUND BEGIN END;
  once: LOOP
    IF text <> "\";" THEN INSERT INTO copies SELECT CASE WHEN 1 THEN IF(1, text, '') END; END IF;
    LEAVE once;
  END LOOP;
END;
CREATE TRIGGER second AFTER INSERT ON notes FOR EACH ROW IF NEW.id > 0 THEN CALL copy_note(NEW.body); END IF;
`,
};

const utf16be = (text) => Buffer.from(text, "utf16le").swap16();
const crlf = (text) => text.replaceAll("\n", "\r\n");

const SAVED_AS = {
  "a byte-order mark": (text) => `\uFEFF${text}`,
  CRLF: crlf,
  "no-break spaces": (text) => text.replace(/^(CREATE|INSERT) /gm, "$1\u00A0"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "UTF-16LE and CRLF": (text) => Buffer.from(`\uFEFF${crlf(text)}`, "utf16le"),
  "UTF-16BE": (text) => utf16be(`\uFEFF${text}`),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
  "no final newline or semicolon": (text) => text.replace(/;\n$/, ""),
  "more comments and blank lines": (text) => `\n\n/* Header */\n${text}\n\n/* The end */`,
};

eachDatabase(
  (t) => {
    it("gives the same result and checksum however an editor saves the file", async () => {
      const script = COMMON + TRIGGERS[t.name] + ROWS;
      const checksums = new Set();
      for (const [form, save] of Object.entries({ plain: (text) => text, ...SAVED_AS })) {
        const p = await project(t.driver, { "1_notes.sql": save(script) });
        await p.m.up();
        expect(await p.values("SELECT body FROM copies"), form).toEqual([BODY, BODY]);
        checksums.add((await p.values("SELECT checksum FROM aludel_migrations"))[0]);
      }
      expect(checksums.size).toBe(1);
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

it("reads a TypeScript migration however an editor saves it", async () => {
  const source = `import { sql } from "aludel";\nexport const up = (db: any) => db.execute(sql\`CREATE TABLE é AS SELECT 'a\n// b' AS v\`);\n`;
  const checksums = new Set();
  for (const [form, save] of Object.entries(SAVED_AS)) {
    const p = await project("sqlite", { "1_a.ts": save(source) });
    await p.m.up();
    expect(await p.values("SELECT v FROM é"), form).toEqual(["a\n// b"]);
    checksums.add((await p.values("SELECT checksum FROM aludel_migrations"))[0]);
  }
  expect(checksums.size).toBe(1);
});

it("counts white space inside a string as an edit", async () => {
  const p = await project("sqlite", { "1_a.sql": "SELECT 'a b'" });
  await p.m.up();
  p.write({ "1_a.sql": "SELECT 'a  b'" });
  expect(await p.states()).toEqual(["1_a edited"]);
});

describe("refuses before running anything", () => {
  it.each([
    ["a legacy code page", { "2_a.sql": Buffer.from("SELECT 1;\nSELECT 'é'", "latin1") }, /2_a.sql, line 2: .*UTF-8/],
    [
      "an open string",
      { "2_a.sql": "SELECT 1;\nSELECT 'a;\n" },
      /line 2: the quote or comment that starts "'a;" never/,
    ],
    ["an open comment", { "2_a.sql": "/* a" }, /line 1: .* never ends/],
    ["a mistyped directive", { "2_a.sql": "SELECT 1;\n-- aludel:donw\nSELECT 2" }, /line 2: "-- aludel:donw" is not/],
    ["two reverses", { "2_a.sql": "-- aludel:down\n-- aludel:down" }, /line 2: there is a second/],
    ["another tool's marker", { "2_a.sql": "SELECT 1;\n-- migrate:down\nSELECT 2" }, /write "-- aludel:down"/],
    ["a bare marker", { "2_a.sql": "SELECT 1;\n-- Down\nSELECT 2" }, /write "-- aludel:down"/],
    ["its own transaction", { "2_a.sql": "begin;\nSELECT 1;\ncommit;" }, /line 1: remove begin/],
    ["a name with no number", { "add_users.sql": "" }, /add_users.sql is not a file named like a migration/],
    ["a file for the reverse", { "2_a.down.sql": "" }, /2_a.down.sql is not/],
    ["a folder for a migration", { "2_a/migration.sql": "" }, /2_a is not/],
    ["one name twice", { "2_a.sql": "", "2_A.ts": "" }, /have the same name/],
    ["a module without up()", { "2_a.ts": "export const down = () => {}" }, /must export a function up/],
    ["a module that does not parse", { "2_a.ts": "export const up = (" }, /2_a.ts could not be loaded/],
  ])("%s", async (_, files, message) => {
    const p = await project("sqlite", { "1_first.sql": "CREATE TABLE first (n)", ...files });
    await expect(migrations(p.db, p.folder).up()).rejects.toThrow(message);
    expect(await p.values("SELECT name FROM sqlite_schema")).toEqual([]);
  });
});
