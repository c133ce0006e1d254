import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';

const names = readdirSync(import.meta.dirname).flatMap((file) => /^(.+)\.bench\.ts$/.exec(file)?.[1] ?? []);
const [name = 'ingest'] = process.argv.splice(2, 1);
if (!names.includes(name)) throw new Error(`the benchmarks are: ${names.join(', ')}`);
console.log(`${name}, on ${cpus().length} cores of ${cpus()[0].model}, with Node.js ${process.versions.node}`);
await import(/* @vite-ignore */ `${import.meta.dirname}/${name}.bench.ts`);
