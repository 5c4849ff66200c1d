// Runs one case. It throws if its results are wrong, and otherwise leaves its figures in `folder`.
import { writeFileSync } from 'node:fs';

const [group, name, folder, shared] = process.argv.slice(2);
const figures = await (await import(`./cases/${group}.js`))[name](folder, JSON.parse(shared));
writeFileSync(
  `${folder}/result.json`,
  JSON.stringify({ peakMb: process.resourceUsage().maxRSS / 1024, ...figures }),
);
