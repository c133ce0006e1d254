// Makes a checkout ready to run: installs if the lock file has changed, and builds the packages that have changed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const STAMP = 'node_modules/.tocsin-lock';

function npm(...args) {
  const { status, stdout, stderr } = spawnSync('npm', args, { encoding: 'utf8', maxBuffer: Infinity });
  if (status === 0) return;
  console.error(`${stdout}${stderr}\n"npm ${args.join(' ')}" failed.`);
  process.exit(1);
}

const lock = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
const stamp = existsSync(STAMP) ? readFileSync(STAMP, 'utf8') : undefined;
// Without a stamp, the packages may still have been installed by hand.
if (stamp === undefined ? !existsSync('node_modules/.bin/turbo') : stamp !== lock) {
  console.error('Installing packages. This takes about a minute, once.');
  npm('ci', '--include=dev', '--no-audit', '--no-fund', '--loglevel=error');
}
if (stamp !== lock) writeFileSync(STAMP, lock);
npm('run', 'build');
