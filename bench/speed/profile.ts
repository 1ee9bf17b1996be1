import { mkdirSync, writeFileSync } from "node:fs";

const folder = new URL("../../.scratch/profiles/", import.meta.url);

function placeOf({ functionName, url }) {
  const file = /.*node_modules\/((?:@[^/]+\/)?[^/]+)|\/dist\/es\/(.*)|\/(bench\/.*)|^(node:.*)/
    .exec(url)
    ?.findLast(Boolean);
  return file ? `${functionName || "(anonymous)"} in ${file}` : functionName || "(native code)";
}

/** Writes a CPU profile to a file, and gives the functions with the largest shares of its samples, callees aside. */
export function saveProfile(name: string, profile) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(new URL(`${name}.cpuprofile`, folder), JSON.stringify(profile));
  const places = new Map(profile.nodes.map(({ id, callFrame }) => [id, placeOf(callFrame)]));
  return [...Map.groupBy(profile.samples, (id) => places.get(id))]
    .map(([place, samples]) => ({ place, share: samples.length / profile.samples.length }))
    .sort((a, b) => b.share - a.share)
    .slice(0, 15);
}
