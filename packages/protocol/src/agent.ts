import { z } from 'zod';
import { exchange, type Peer } from './exchange.ts';

export const NOT_SUPPORTED = 'ZBX_NOTSUPPORTED';

export type AgentReply = { readonly value: string } | { readonly error: string };

/**
 * Runs a passive check in the plain-text protocol. Rejects if the agent is unreachable; an unsupported key is a
 * reply.
 */
export async function queryAgent(agent: Peer, key: string): Promise<AgentReply> {
  const text = (await exchange(agent, key)).toString();
  if (text !== NOT_SUPPORTED && !text.startsWith(`${NOT_SUPPORTED}\0`)) return { value: text };
  return { error: text.slice(NOT_SUPPORTED.length + 1) || 'The agent does not support this key.' };
}

const passiveReply = z.object({
  version: z.string(),
  error: z.string().optional(),
  data: z.array(z.object({ value: z.unknown().optional(), error: z.string().optional() })).optional(),
});

/**
 * Runs a passive check in the JSON protocol of Zabbix 7.0, which carries the timeout. Resolves with an empty object
 * if the agent has no value, and with undefined if the agent is too old for this protocol.
 */
export async function queryAgentWithJson(
  agent: Peer,
  key: string,
): Promise<AgentReply | { readonly value?: never } | undefined> {
  const request = { request: 'passive checks', data: [{ key, timeout: Math.ceil(agent.timeoutMs / 1000) }] };
  const text = (await exchange(agent, JSON.stringify(request))).toString();
  if (!text.startsWith('{')) return undefined;
  let reply;
  try {
    reply = passiveReply.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
  const { value, error = reply.error } = reply.data?.[0] ?? {};
  if (error !== undefined) return { error };
  if (value === undefined || value === null) return {};
  return { value: typeof value === 'string' ? value : JSON.stringify(value) };
}
