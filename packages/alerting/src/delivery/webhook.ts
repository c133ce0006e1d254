import type { Pair } from '@tocsin/model';
import { ReplayPool } from '@tocsin/scripting';
import { z } from 'zod';
import { chargedHostOf } from '../fairness/fair-share.ts';
import { type Channel, type SendResult, timeoutMsOf } from './channel.ts';

const webhookReply = z.object({
  tags: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String)).optional(),
});

/** Runs webhook scripts. One that waits for its server holds no thread, so it delays no other. */
export class Webhooks {
  readonly #pool = new ReplayPool();

  readonly send: Channel = async ({ type, parameters, eventInfo }) => {
    const hostid = chargedHostOf(eventInfo?.event ?? {});
    const { response, log } = await this.run(type.id, type.script, parameters, timeoutMsOf(type), hostid);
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

  /** While this is on, a thread is kept running, so that the first message does not wait for one. */
  keepReady(isOn: boolean): void {
    this.#pool.keepReady(isOn);
  }

  /** `ownerid` is the id of a media type, or the negated id of a global script. */
  async run(
    ownerid: number,
    source: string,
    parameters: readonly Pair[],
    timeoutMs: number,
    hostid = 0,
  ): Promise<SendResult> {
    const value = JSON.stringify(Object.fromEntries(parameters.map((parameter) => [parameter.name, parameter.value])));
    const result = await this.#pool.run(ownerid, hostid, { source, value, timeoutMs, verifiesTls: true });
    if ('error' in result) throw Object.assign(new Error(result.error), { log: result.log });
    return { response: result.value ?? '', log: result.log };
  }

  stop(): Promise<void> {
    return this.#pool.stop();
  }
}
