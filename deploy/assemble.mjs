// Builds lib/, the content of the npm package: every built package, with imports between them made relative.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

// "npm ci" is for a checkout, which runs from packages/.
if (process.env.npm_command === 'ci') process.exit();
await import('./setup.mjs');

function fileOf(name, subpath = '') {
  const { exports } = JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8'));
  return join('lib', name, typeof exports === 'string' ? exports : exports[`.${subpath}`]);
}

rmSync('lib', { recursive: true, force: true });
for (const name of readdirSync('packages'))
  cpSync(`packages/${name}/dist`, `lib/${name}/dist`, {
    recursive: true,
    filter: (path) => !/\.(map|d\.ts)$/.test(path),
  });
cpSync('packages/cli/bin', 'lib/cli/bin', { recursive: true });

for (const path of readdirSync('lib', { recursive: true }).map((entry) => join('lib', entry))) {
  if (!path.endsWith('.js')) continue;
  const toRelative = (_, name, subpath) => `'${relative(dirname(path), fileOf(name, subpath))}'`;
  writeFileSync(path, readFileSync(path, 'utf8').replace(/'@tocsin\/([\w-]+)(\/[\w-]+)?'/g, toRelative));
}
