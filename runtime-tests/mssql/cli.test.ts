// The command with an mssql:// URL, on a scripted catalogue.
import { expect, it } from "vitest";
import { project } from "../cli/project.ts";
import { answering, column, SHOP } from "./catalogue.ts";
import { startPeer } from "./tds-peer.ts";

it("pulls code in which check finds no difference", async () => {
  const older = [
    column(1, "since", "datetime", { fallback: "(getdate())" }),
    column(1, "credit", "money", { fallback: "((0))" }),
    column(1, "known", "bit", { fallback: "((1))" }),
    column(1, "code", "varchar", { bytes: 8, fallback: "('none')" }),
    column(1, "version", "timestamp"),
    column(1, "place", "geography", { nullable: true }),
  ];
  const { url } = await startPeer(answering({ ...SHOP, columns: [...SHOP.columns, ...older] }));
  const app = project();
  const aludel = (...args) => app.aludel(args, { DATABASE_URL: url });

  expect(await aludel("pull", "--out", "schema.ts")).toMatchObject({ status: 0 });
  const code = app.read("schema.ts");
  expect(code).toContain('credit: decimal(19, 4).sqlType("money")');
  expect(await aludel("check", "--from", "schema.ts")).toMatchObject({ status: 0 });
});
