import type { Pair } from '@tocsin/model';
import { ScriptPool } from '@tocsin/scripting';
import { getOrCreate } from '@tocsin/utils';
import { z } from 'zod';
import { type Channel, type SendResult, timeoutMsOf } from './channel.ts';

const MAX_THREADS = 8;
const webhookReply = z.object({
  tags: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String)).optional(),
});

/** Runs webhook scripts. Each media type has its own threads, so one that hangs delays no other. */
export class Webhooks {
  readonly #pools = new Map<number, ScriptPool>();
  #ready: ReadonlySet<number> = new Set();

  readonly send: Channel = async ({ type, parameters }) => {
    const { response, log } = await this.run(type.id, type.script, parameters, timeoutMsOf(type));
    if (type.process_tags === 0) return { response, log };
    let tags;
    try {
      ({ tags = {} } = webhookReply.parse(JSON.parse(response || '{}')));
    } catch {
      // The message has been sent, so an unreadable reply must not cause a retry.
      return { response, log };
    }
    return { response, log, tags: Object.entries(tags).map(([tag, value]) => ({ tag, value })) };
  };

  /** Keeps one thread running for exactly these media types, so that the first message does not wait for one. */
  keepReady(mediatypeids: ReadonlySet<number>): void {
    for (const id of new Set([...this.#ready, ...mediatypeids])) {
      if (this.#ready.has(id) === mediatypeids.has(id)) continue;
      this.#pools.get(id)?.stopWhenIdle();
      if (mediatypeids.has(id)) this.#pools.set(id, new ScriptPool(MAX_THREADS, 1));
      else this.#pools.delete(id);
    }
    this.#ready = mediatypeids;
  }

  /** `poolId` is the id of a media type, or the negated id of a global script. */
  async run(poolId: number, source: string, parameters: readonly Pair[], timeoutMs: number): Promise<SendResult> {
    const value = JSON.stringify(Object.fromEntries(parameters.map((parameter) => [parameter.name, parameter.value])));
    const result = await getOrCreate(this.#pools, poolId, () => new ScriptPool(MAX_THREADS)).run({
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
