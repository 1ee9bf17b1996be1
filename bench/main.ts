// `npm run bench`. docs/performance.md gives the method. Each module in figures/ has `measure` and `render`.
import { availableParallelism, cpus, loadavg } from "node:os";
import { readOptions, USAGE } from "./options.ts";
import { tidy, writeSection } from "./page.ts";

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
if (options.help) {
  console.log(USAGE);
  process.exit();
}

const machine = { node: process.versions.node, cores: availableParallelism(), processor: cpus()[0].model };
const all = { machine };
for (const name of options.figures) {
  console.error(`Measuring ${name}`);
  const { measure, render } = await import(`./figures/${name}.ts`);
  const figures = (all[name] = await measure(options));
  const [load] = loadavg();
  const caveat = load > machine.cores ? ". The machine was busy, so these times are unreliable" : "";
  const setting = `Node ${machine.node}, ${machine.cores} cores of ${machine.processor}, load average ${load.toFixed(1)}`;
  const markdown = `${render(figures, options)}\n\n<sub>${setting}${caveat}.</sub>`;
  if (options.write) await writeSection(name, markdown, figures);
  if (!options.json) console.log(await tidy(`## ${name}\n\n${markdown.replace(/<\/?sub>/g, "")}`));
}
if (options.json) console.log(JSON.stringify(all, null, 2));
