import type { Pair } from '@tocsin/model';
import { ScriptPool } from '@tocsin/scripting';
import { ensure } from '@tocsin/utils';
import { z } from 'zod';
import { type Channel, type SendResult, timeoutMsOf } from './channel.ts';

const MAX_THREADS = 8;
const reply = z.object({
  tags: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String)).optional(),
});

/** Each media type has threads of its own, so that one whose service hangs holds up no other. */
export class Webhooks {
  readonly #pools = new Map<number, ScriptPool>();
  #ready: ReadonlySet<number> = new Set();

  readonly send: Channel = async ({ type, parameters }) => {
    const { response, log } = await this.run(type.id, type.script, parameters, timeoutMsOf(type));
    if (type.process_tags === 0) return { response, log };
    let tags;
    try {
      ({ tags = {} } = reply.parse(JSON.parse(response || '{}')));
    } catch {
      // It has been sent, so it must not be sent again.
      return { response, log };
    }
    return { response, log, tags: Object.entries(tags).map(([tag, value]) => ({ tag, value })) };
  };

  /** Keeps a thread ready for just these media types, so that the first message need not wait for one. */
  keepReady(mediatypeids: ReadonlySet<number>): void {
    for (const id of new Set([...this.#ready, ...mediatypeids])) {
      if (this.#ready.has(id) === mediatypeids.has(id)) continue;
      this.#pools.get(id)?.retire();
      if (mediatypeids.has(id)) this.#pools.set(id, new ScriptPool(MAX_THREADS, 1));
      else this.#pools.delete(id);
    }
    this.#ready = mediatypeids;
  }

  async run(poolId: number, source: string, parameters: readonly Pair[], timeoutMs: number): Promise<SendResult> {
    const value = JSON.stringify(Object.fromEntries(parameters.map((each) => [each.name, each.value])));
    const result = await ensure(this.#pools, poolId, () => new ScriptPool(MAX_THREADS)).run({
      source,
      value,
      timeoutMs,
      verifiesTls: true,
    });
    if ('error' in result) throw Object.assign(new Error(result.error), { log: result.log });
    return { response: result.value ?? '', log: result.log };
  }

  async stop(): Promise<void> {
    await Promise.all(Array.from(this.#pools.values(), (pool) => pool.stop()));
  }
}
