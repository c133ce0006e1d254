import { z } from 'zod';
import { exchange, type Peer } from './exchange.ts';

export const NOT_SUPPORTED = 'ZBX_NOTSUPPORTED';

export type AgentReply = { readonly value: string } | { readonly error: string };

/** A passive check. It rejects when the agent cannot be reached; a key that the agent refuses is a reply. */
export async function askAgent(agent: Peer, key: string): Promise<AgentReply> {
  const text = (await exchange(agent, key)).toString();
  if (text !== NOT_SUPPORTED && !text.startsWith(`${NOT_SUPPORTED}\0`)) return { value: text };
  return { error: text.slice(NOT_SUPPORTED.length + 1) || 'The agent does not support this key.' };
}

const passiveReply = z.object({
  version: z.string(),
  error: z.string().optional(),
  data: z.array(z.object({ value: z.unknown().optional(), error: z.string().optional() })).optional(),
});

/** The same in the form of 7.0, which carries the timeout. Undefined if the agent is older than that. */
export async function askNewAgent(
  agent: Peer,
  key: string,
): Promise<AgentReply | { readonly value?: never } | undefined> {
  const text = (
    await exchange(
      agent,
      JSON.stringify({ request: 'passive checks', data: [{ key, timeout: Math.ceil(agent.timeoutMs / 1000) }] }),
    )
  ).toString();
  let reply;
  try {
    reply = text.startsWith('{') ? passiveReply.parse(JSON.parse(text)) : undefined;
  } catch {
    return undefined;
  }
  const { value, error = reply?.error } = reply?.data?.[0] ?? {};
  if (error !== undefined) return { error };
  return (
    reply &&
    (value === undefined || value === null ? {} : { value: typeof value === 'string' ? value : JSON.stringify(value) })
  );
}
