import { exchange, type Peer } from './exchange.ts';

export const NOT_SUPPORTED = 'ZBX_NOTSUPPORTED';

export type AgentReply = { readonly value: string } | { readonly error: string };

/** A passive check. It rejects when the agent cannot be reached; a key that the agent refuses is a reply. */
export async function askAgent(agent: Peer, key: string): Promise<AgentReply> {
  const text = (await exchange(agent, key)).toString();
  if (text !== NOT_SUPPORTED && !text.startsWith(`${NOT_SUPPORTED}\0`)) return { value: text };
  return { error: text.slice(NOT_SUPPORTED.length + 1) || 'The agent does not support this key.' };
}
