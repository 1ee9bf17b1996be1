import type { LockNode } from "../../lib/sql/nodes.ts";
import { MysqlCompiler } from "./compiler.ts";

/** What MariaDB does better than MySQL, or spells differently. */
export class MariadbCompiler extends MysqlCompiler {
  protected override readonly readsChangedTable = true;

  protected override lock(lock: LockNode, tables: readonly string[]): string {
    return super.lock(lock, tables).replace("FOR SHARE", "LOCK IN SHARE MODE");
  }
}
