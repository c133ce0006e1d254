import { NOT_SUPPORTED, queryAgent, queryAgentWithJson } from '@tocsin/protocol';
import { formatAddress, messageOf, StartupError } from '@tocsin/runtime';
import { createPeer, type TlsOptions } from '@tocsin/sender';
import { trimCharacters } from '@tocsin/utils';
import type { CommandResult } from '../run.ts';

interface GetOptions extends TlsOptions {
  readonly host: string;
  readonly port: number;
  readonly key: string;
  readonly timeout: number;
  readonly protocol: 'auto' | 'json' | 'plaintext';
  readonly tlsAgentCertIssuer?: string;
  readonly tlsAgentCertSubject?: string;
}

/** As with `zabbix_get` 7.0, an unsupported key is printed as the reply, and the exit code is 1. */
export async function get(options: GetOptions): Promise<CommandResult> {
  const { key, protocol, tlsAgentCertIssuer: tlsServerCertIssuer, tlsAgentCertSubject: tlsServerCertSubject } = options;
  const peer = await createPeer(options, options.timeout, { ...options, tlsServerCertIssuer, tlsServerCertSubject });
  try {
    const jsonReply = protocol === 'plaintext' ? undefined : await queryAgentWithJson(peer, key);
    if (!jsonReply && protocol === 'json') throw new Error('the agent does not know the JSON protocol of Zabbix 7.0');
    const reply = jsonReply ?? (await queryAgent(peer, key));
    if ('error' in reply) return { output: `${NOT_SUPPORTED}: ${reply.error}\n`, exitCode: 1 };
    if (reply.value === undefined) return 'ZBX_NODATA: No value was received.\n';
    return `${trimCharacters(reply.value, '\r\n', 'end')}\n`;
  } catch (error) {
    throw new StartupError(`cannot query ${formatAddress(peer)}: ${messageOf(error)}`);
  }
}
