import type { Socket as DatagramSocket } from 'node:dgram';
import { AgentTls } from '@tocsin/protocol';
import { type Address, checkKeyPair, formatAddress, listenForDatagrams, StartupError } from '@tocsin/runtime';
import type { Service } from '@tocsin/service';
import { SyslogListener } from './syslog/listener.ts';
import { TrapperListener } from './trapper/listener.ts';

export interface ListenerOptions {
  readonly trapper: Address;
  readonly syslog?: Address;
  readonly snmpTraps?: Address;
  readonly agentCa?: string;
  readonly agentCert?: string;
  readonly agentKey?: string;
}

/** The ports of a collector. They are bound early so that a port in use fails the start, and are served later. */
export interface Listeners {
  readonly tls: AgentTls;
  readonly trapper: TrapperListener;
  readonly syslog?: SyslogListener;
  readonly traps?: DatagramSocket;
  /** The bound addresses, keyed by their label in the startup banner. */
  readonly addresses: Readonly<Record<string, string | undefined>>;
}

export async function bindListeners({ telemetry }: Service, options: ListenerOptions): Promise<Listeners> {
  const { agentCa: ca, agentCert: cert, agentKey: key } = options;
  if (checkKeyPair('--agent', cert, key) && ca === undefined) throw new StartupError('--agent-cert needs --agent-ca.');
  const tls = new AgentTls({ ca, cert, key });
  const trapper = new TrapperListener(telemetry.drops, tls);
  const trapperAddress = await trapper.listen(options.trapper);
  const syslog = options.syslog && (await SyslogListener.bind(options.syslog, telemetry.drops));
  const traps = options.snmpTraps && (await listenForDatagrams('--snmp-traps', options.snmpTraps));
  return {
    tls,
    trapper,
    syslog,
    traps,
    addresses: {
      Trapper: formatAddress(trapperAddress),
      Syslog: syslog && formatAddress(syslog.address),
      Traps: traps && formatAddress({ host: traps.address().address, port: traps.address().port }),
    },
  };
}
