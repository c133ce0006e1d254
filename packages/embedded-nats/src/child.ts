import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { StartupError } from '@tocsin/runtime';
import type { Logger } from '@tocsin/telemetry';

/**
 * The shell starts a watchdog that reads a pipe from this process, and then execs nats-server. However this process
 * ends, even by `kill -9`, the pipe closes and the watchdog stops the server.
 */
const WATCHDOG_SCRIPT =
  'exec 4<&0; (read -r ended <&4 || kill -TERM $$) >/dev/null 2>&1 3>&- & exec "$@" </dev/null 4<&-';

const DISK_IS_FULL = /no space left|disk quota exceeded/i;

/** One run of nats-server that cannot outlive this process. */
export class NatsChild {
  /** Resolves with the client port. */
  readonly ready: Promise<number>;
  readonly exited: Promise<unknown>;
  /** Resolves if the server reports a full disk. JetStream then accepts nothing until it is restarted. */
  readonly diskFull: Promise<void>;
  readonly #process: ChildProcess;

  /** The child inherits `lockFd`, so the lock is held until the child has exited. */
  constructor(program: string, configPath: string, lockFd: number, log: Logger) {
    // In its own process group, the server does not get Ctrl-C and keeps running while the service drains.
    const child = spawn('/bin/sh', ['-c', WATCHDOG_SCRIPT, 'sh', program, '--config', configPath], {
      stdio: ['pipe', 'ignore', 'pipe', lockFd],
      detached: true,
      // By default Go lets the heap double between collections. Most of this heap is buffers, which are cheap to collect.
      env: { GOGC: '25', ...process.env },
    });
    this.#process = child;
    child.stdin!.on('error', () => {});
    // A line tells the watchdog to exit without killing: the server's process id may have been reused.
    child.on('exit', () => child.stdin!.end('\n'));
    const lines = createInterface({ input: child.stderr! });
    this.exited = Promise.all([once(child, 'exit'), once(lines, 'close')]);

    this.diskFull = new Promise((resolve) => lines.on('line', (line) => DISK_IS_FULL.test(line) && resolve()));
    this.ready = new Promise((resolve, reject) => {
      let port = 0;
      let lastLine = '';
      lines.on('line', (line) => {
        const [, level, text = line] = /\[(INF|WRN|ERR|FTL)\] (.*)/.exec(line) ?? [];
        // The warning about plaintext passwords does not apply: only this user can read the configuration file.
        const isWarning = (level === 'WRN' || level === 'ERR') && !text.startsWith('Plaintext passwords');
        log[isWarning ? 'warn' : 'debug'](`nats-server: ${text}`);
        if (level !== 'INF') lastLine = text;
        port = Number(/^Listening for client connections on .*:(\d+)$/.exec(text)?.[1] ?? port);
        if (text === 'Server is ready') resolve(port);
      });
      this.exited.then(() => reject(new StartupError(`nats-server did not start: ${lastLine}`)), reject);
    });
  }

  async stop(): Promise<void> {
    this.#process.kill('SIGTERM');
    await this.exited;
  }
}
