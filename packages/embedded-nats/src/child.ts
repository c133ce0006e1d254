import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { StartupError } from '@tocsin/runtime';
import type { Logger } from '@tocsin/telemetry';

/**
 * The shell becomes nats-server, after leaving behind a watcher on a pipe from this process. However this process
 * ends, even by `kill -9`, the pipe closes, and the watcher stops the server.
 */
const WATCHED = 'exec 4<&0; (read -r ended <&4 || kill -TERM $$) >/dev/null 2>&1 3>&- & exec "$@" </dev/null 4<&-';

const DISK_IS_FULL = /no space left|disk quota exceeded/i;

/** One run of nats-server that cannot outlive this process. */
export class NatsChild {
  /** Resolves with the port for clients. */
  readonly ready: Promise<number>;
  readonly exited: Promise<unknown>;
  /** Resolves if it finds the disk full. JetStream then takes nothing more until it is started again. */
  readonly starved: Promise<void>;
  readonly #process: ChildProcess;

  /** The child inherits `lockFd`, so the lock is held until it has really gone. */
  constructor(program: string, configPath: string, lockFd: number, log: Logger) {
    // In a group of its own, Ctrl-C does not reach it before the rest has drained.
    const child = spawn('/bin/sh', ['-c', WATCHED, 'sh', program, '--config', configPath], {
      stdio: ['pipe', 'ignore', 'pipe', lockFd],
      detached: true,
    });
    this.#process = child;
    child.stdin!.on('error', () => {});
    // A line tells the watcher to go quietly: the server's id may be another process's by now.
    child.on('exit', () => child.stdin!.end('\n'));
    const lines = createInterface({ input: child.stderr! });
    this.exited = Promise.all([once(child, 'exit'), once(lines, 'close')]);

    this.starved = new Promise((resolve) => lines.on('line', (line) => DISK_IS_FULL.test(line) && resolve()));
    this.ready = new Promise((resolve, reject) => {
      let [port, lastLine] = [0, ''];
      lines.on('line', (line) => {
        const [, level, text = line] = /\[(INF|WRN|ERR|FTL)\] (.*)/.exec(line) ?? [];
        // The password is in a file that only this user can read.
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
