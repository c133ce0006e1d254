import { ItemType, parseItemKey } from '@tocsin/model';
import { fileIn, runProgram } from '@tocsin/runtime';
import type { ScriptPool } from '@tocsin/scripting';
import type { PassiveAgents } from './agent/passive-agents.ts';
import { httpCheck } from './http/http-agent.ts';
import { runScenario } from './http/web-scenario.ts';
import { addressOr, type Pollers } from './poller.ts';
import { Pinger } from './simple/ping.ts';
import { simpleCheck } from './simple/poller.ts';
import type { Mibs } from './snmp/mibs.ts';
import { snmpPoller } from './snmp/poller.ts';
import { runOverSsh } from './ssh/ssh.ts';

export interface PollerOptions {
  /** Each is a folder. */
  readonly externalScripts?: string;
  readonly mibs?: string;
  readonly keys?: string;
}

/** How each type of item is checked at a site. */
export function sitePollers(
  options: PollerOptions,
  { agents, scripts, mibs }: { agents: PassiveAgents; scripts: ScriptPool; mibs: Mibs },
): Pollers {
  const pinger = new Pinger();
  return {
    [ItemType.agent]: ({ plan, endpoint, check }) =>
      agents.ask(plan, endpoint, check.expandedKey, check.timeoutSeconds * 1000),
    [ItemType.SNMP]: snmpPoller(mibs),
    [ItemType.simple]: (target) => simpleCheck(target, pinger),
    [ItemType.HTTP]: ({ check }) => httpCheck(check, options.keys),
    [ItemType.web]: ({ check }) => runScenario(check.scenario!, options.keys),

    async [ItemType.SSH](target) {
      const { expandedKey, settings, timeoutSeconds } = target.check;
      const {
        name,
        parameters: [, address, port, encoding],
      } = parseItemKey(expandedKey);
      if (name !== 'ssh.run') return { error: 'The key of an SSH item is ssh.run[…].' };
      const login = { ...settings!, port: port ?? '' };
      return {
        value: (
          await runOverSsh(
            addressOr(address, target),
            login,
            settings!.params,
            timeoutSeconds * 1000,
            options.keys,
            encoding,
          )
        ).output,
      };
    },

    async [ItemType.external]({ check }) {
      const { name, parameters } = parseItemKey(check.expandedKey);
      // As in Zabbix, what it prints counts, whatever its exit code.
      return {
        value: (
          await runProgram(
            fileIn(options.externalScripts, '--external-scripts', name),
            parameters,
            check.timeoutSeconds * 1000,
          )
        ).output,
      };
    },

    async [ItemType.script]({ check: { settings, timeoutSeconds } }) {
      const value = JSON.stringify(Object.fromEntries(settings!.parameters.map((each) => [each.name, each.value])));
      const result = await scripts.run({ source: settings!.params, value, timeoutMs: timeoutSeconds * 1000 });
      if ('error' in result) return { error: `The script failed: ${result.error}` };
      return result.value === null ? { values: [] } : { value: result.value ?? 'undefined' };
    },
  };
}
