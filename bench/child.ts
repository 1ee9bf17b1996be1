// Calls the exports of a module in a process of its own, so that no contender shares a heap or compiled code.
import { fork } from "node:child_process";
import { once } from "node:events";

export function inProcess(module: URL, nodeFlags: string[] = []) {
  const child = fork(import.meta.filename, [module.href], {
    execArgv: ["--import", import.meta.resolve("./resolve.ts"), ...nodeFlags],
    // Standard output is kept for the figures.
    stdio: ["ignore", 2, 2, "ipc"],
  });
  const exited = once(child, "exit");
  return {
    async call(name: string, ...args: unknown[]) {
      child.send({ name, args }, () => {});
      const [reply] = await Promise.race([once(child, "message"), exited.then(() => [])]);
      if (!reply) throw new Error(`The process for ${module} ended during ${name}()`);
      if (reply.error) throw new Error(reply.error);
      return reply.value;
    },
    async [Symbol.asyncDispose]() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

/** One call in a new process, which may ask for garbage collections. */
export async function callOnce(module: URL, name: string, ...args: unknown[]) {
  await using child = inProcess(module, ["--expose-gc"]);
  return await child.call(name, ...args);
}

if (import.meta.main) {
  const loading = import(process.argv[2]);
  process.on("disconnect", () => process.exit());
  process.on("message", async ({ name, args }) => {
    try {
      process.send({ value: await (await loading)[name](...args) });
    } catch (error) {
      process.send({ error: error.stack.slice(0, 3000) });
    }
  });
}
