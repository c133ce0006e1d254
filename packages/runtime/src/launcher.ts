import { type ChildProcess, fork } from 'node:child_process';

export interface ProgramResult {
  readonly code: number;
  /** The program's stdout and stderr together. */
  readonly output: string;
}

export interface LaunchRequest {
  readonly id: number;
  readonly path: string;
  readonly parameters: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly timeoutMs: number;
}

export type LaunchReply = { readonly id: number } & ({ readonly result: ProgramResult } | { readonly error: string });

/**
 * Runs programs from a small helper process. Starting a program copies the page tables of its parent, which blocks a
 * service of a gigabyte for tens of milliseconds each time. The helper starts on first use, and again if it has died.
 */
export class Launcher {
  #helper: ChildProcess | undefined;
  #lastId = 0;
  readonly #waiting = new Map<number, (reply: LaunchReply) => void>();

  run(request: Omit<LaunchRequest, 'id'>): Promise<ProgramResult> {
    return new Promise((resolve, reject) => {
      const helper = (this.#helper ??= this.#start(request.env));
      const id = ++this.#lastId;
      this.#waiting.set(id, (reply) => ('result' in reply ? resolve(reply.result) : reject(new Error(reply.error))));
      // Only a running program keeps this process alive.
      helper.channel?.ref();
      if (helper.connected) helper.send({ ...request, id } satisfies LaunchRequest);
    });
  }

  #start(env: NodeJS.ProcessEnv): ChildProcess {
    // In its own process group the helper does not get Ctrl-C, so programs can finish while the service drains.
    const helper = fork(new URL('./launcher-process.js', import.meta.url), {
      execArgv: ['--max-semi-space-size=1'],
      env: { ...env, NODE_OPTIONS: '' },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      detached: true,
      // As JSON, binary output would grow sixfold, and keep this thread busy for half a second.
      serialization: 'advanced',
    });
    const fail = (cause: string): void => {
      if (this.#helper !== helper) return;
      this.#helper = undefined;
      for (const id of this.#waiting.keys()) this.#settle({ id, error: `the process that runs programs ${cause}` });
    };
    helper.on('message', (reply: LaunchReply) => this.#settle(reply));
    helper.on('error', ({ message }) => fail(`has failed: ${message}`));
    helper.on('disconnect', () => fail('was killed'));
    helper.unref();
    return helper;
  }

  #settle(reply: LaunchReply): void {
    this.#waiting.get(reply.id)?.(reply);
    this.#waiting.delete(reply.id);
    if (this.#waiting.size === 0) this.#helper?.channel?.unref();
  }
}
