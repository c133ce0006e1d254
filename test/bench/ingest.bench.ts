import { run } from '../support/programs.ts';
import { PASSWORD, Tocsin } from '../support/tocsin.ts';

const { url, trapper } = await Tocsin.started('standalone');
const flags = ['--api', url, '--trapper', trapper, '--password', PASSWORD, ...process.argv.slice(2)];
const { code, stdout, stderr } = await run(process.execPath, [`${import.meta.dirname}/ingest.mjs`, ...flags]);
if (code !== 0) throw new Error(stdout + stderr);
console.log(stdout);
