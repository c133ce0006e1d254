import { type CollectionPlan, type CommandTask, InterfaceType, mapKeyParameters } from '@tocsin/model';
import { runToSuccess } from '@tocsin/runtime';
import type { PassiveAgents } from './agent/passive-agents.ts';
import { addressOr, mainEndpoint, valueOrThrow } from './poller.ts';
import type { PollerOptions } from './pollers.ts';
import { runOverSsh } from './ssh/ssh.ts';

/** Runs a global script at this site. Resolves with what it prints. */
export async function runCommand(
  order: CommandTask,
  plan: CollectionPlan | undefined,
  agents: PassiveAgents,
  options: PollerOptions & { allowCommands?: boolean },
): Promise<string> {
  const { way, command, timeoutMs, login } = order;
  if (!options.allowCommands) throw new Error('commands are off at this site; start its service with --allow-commands');
  if (way === 'shell') return runToSuccess('/bin/sh', ['-c', command], timeoutMs);
  if (!plan) throw new Error('the host is not monitored here');
  const endpoint = mainEndpoint(plan, way === 'agent' ? InterfaceType.agent : undefined);
  if (way === 'SSH') {
    const { code, output } = await runOverSsh(
      addressOr(undefined, { endpoint }),
      login,
      command,
      timeoutMs,
      options.keys,
    );
    if (code !== 0) throw new Error(`it ended with code ${code}: ${output}`);
    return output;
  }
  return valueOrThrow(
    await agents.ask(
      plan,
      endpoint,
      mapKeyParameters('system.run[1]', () => command),
      timeoutMs,
    ),
  );
}
