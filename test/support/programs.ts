import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const TOCSIN = join(ROOT, 'packages/cli/bin/tocsin.js');

const running = new Set<Program>();
const folders: string[] = [];
const cleanUpCallbacks = [];

/** The path of an external program. If it is missing, its tests are skipped loudly, or fail in CI. */
export function findProgram(name) {
  const path = [...process.env.PATH.split(delimiter), '/usr/sbin']
    .map((folder) => resolve(folder, name))
    .find(existsSync);
  if (path) return path;
  if (process.env.CI) throw new Error(`${name} is not installed, and CI must run every test`);
  console.warn(`SKIPPING the tests that need ${name}: it is not installed`);
  return undefined;
}

export function temporaryFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'tocsin-test-')));
  return folders.at(-1);
}

/** Polls until `probe` returns a truthy result, and returns that result. */
export async function until(what, probe, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(100)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** A process that a test has started, and can stop, kill, pause and start again. */
export class Program {
  stdout = '';
  stderr = '';
  child;
  exited;

  constructor(
    readonly command,
    readonly args,
    readonly options = {},
  ) {}

  get isRunning() {
    return running.has(this);
  }

  start() {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('TOCSIN_')));
    this.stdout = '';
    this.child = spawn(this.command, this.args, { ...this.options, env: { ...env, TZ: 'UTC', ...this.options.env } });
    this.child.stdout.on('data', (text) => (this.stdout += text));
    this.child.stderr.on('data', (text) => (this.stderr += text));
    running.add(this);
    this.exited = once(this.child, 'close')
      .then(([code, signal]) => code ?? signal)
      .finally(() => running.delete(this));
    return this;
  }

  async printed(pattern) {
    return until(`${this.command} to print ${pattern}`, () => {
      const found = pattern.exec(this.stdout);
      if (!found && !this.isRunning) throw new Error(`${this.command} has ended: ${this.stderr}`);
      return found;
    });
  }

  signal(name) {
    const isGroup = name === 'SIGKILL' && this.options.detached && this.isRunning;
    if (isGroup) process.kill(-this.child.pid, name);
    else this.child.kill(name);
  }

  /** Resolves with the exit code. */
  stop(signal = 'SIGTERM') {
    this.signal(signal);
    this.signal('SIGCONT');
    return this.exited;
  }
}

/** Runs a program to its end. */
export async function run(command, args, options = {}) {
  const program = new Program(command, args, options).start();
  program.child.stdin.on('error', () => {}).end(options.input);
  return { code: await program.exited, stdout: program.stdout, stderr: program.stderr };
}

/** The last lines that each running program has logged. */
export function recentLogs(lines = Number(process.env.LOG_LINES ?? 15)) {
  const tail = ({ stderr }) => stderr.trimEnd().split('\n').slice(-lines).join('\n');
  return Array.from(running, (program) => `--- ${program.args.slice(0, 4).join(' ')}\n${tail(program)}`).join('\n');
}

export function onCleanUp(callback) {
  cleanUpCallbacks.push(callback);
}

/** Stops all running programs, runs the `onCleanUp` callbacks, and deletes the temporary folders. */
export async function cleanUp() {
  const stopping = Array.from(running, async (program) => {
    const killTimer = setTimeout(() => program.signal('SIGKILL'), program.command === 'npm' ? 30_000 : 2000);
    await program.stop();
    clearTimeout(killTimer);
  });
  await Promise.all(stopping);
  for (const callback of cleanUpCallbacks.splice(0)) await callback();
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 20 });
}

/** Polls until `list()` returns exactly `count` elements. */
export const untilCount = (count, list) => until(`${count} of ${list}`, async () => (await list()).length === count);
