import { entriesOf, type Fields, isFields, type Node, textIn } from '../tree/node.ts';
import { hostsIn, itemsIn, remove, rulesIn } from '../tree/traverse.ts';

const NOTATION_STEPS: Readonly<Record<string, string>> = {
  1: 'OCTAL_TO_DECIMAL',
  2: 'HEX_TO_DECIMAL',
  3: 'BOOL_TO_DECIMAL',
};
const CHANGE_STEPS: Readonly<Record<string, string>> = { 1: 'CHANGE_PER_SECOND', 2: 'SIMPLE_CHANGE' };
const SNMP_VERSIONS: Readonly<Record<string, string>> = {
  1: 'SNMPV1',
  4: 'SNMPV2',
  6: 'SNMPV3',
  SNMPV1: 'SNMPV1',
  SNMPV2: 'SNMPV2',
  SNMPV3: 'SNMPV3',
};
const SNMP_V3_TAGS = [
  'contextname',
  'securityname',
  'securitylevel',
  'authprotocol',
  'authpassphrase',
  'privprotocol',
  'privpassphrase',
];

/** Up to 3.2, periods were in days, flexible intervals had their own tag, and preprocessing was four settings. */
export function from3_2(root: Fields): void {
  for (const item of hostsIn(root).flatMap((host) => [...itemsIn(host), ...rulesIn(host)])) {
    for (const tag of ['history', 'trends', 'lifetime'])
      if (/^[1-9]\d*$/.test(textIn(item, tag))) item[tag] = `${textIn(item, tag)}d`;
    if (textIn(item, 'delay_flex')) item.delay = `${textIn(item, 'delay')};${textIn(item, 'delay_flex')}`;
    const types = [NOTATION_STEPS[textIn(item, 'data_type')], CHANGE_STEPS[textIn(item, 'delta')]];
    item.preprocessing = [
      ...types.flatMap((type) => (type ? { type } : [])),
      ...(item.multiplier === '1' ? [{ type: 'MULTIPLIER', params: item.formula }] : []),
    ];
    if (typeof item.filter === 'string') {
      const [, macro, value] = /^(\{#[^}]+\}):(.*)$/s.exec(item.filter) ?? [];
      item.filter = macro === undefined ? undefined : { conditions: [{ macro, value }] };
    }
    remove(item, 'delay_flex', 'data_type', 'delta', 'multiplier', 'formula');
  }
  for (const scenario of hostsIn(root).flatMap((host) => entriesOf(host.httptests))) {
    for (const node of [scenario, ...entriesOf(scenario.steps)]) {
      node.headers = linesAsPairs(node.headers, /^([^:]+):\s*(.*)$/);
      node.variables = linesAsPairs(node.variables, /^([^=]+)=(.*)$/);
    }
  }
}

function linesAsPairs(node: Node | undefined, form: RegExp): Node | undefined {
  if (typeof node !== 'string') return node;
  return node.split('\n').flatMap((line) => {
    const [, name, value] = form.exec(line.trim()) ?? [];
    return name === undefined ? [] : { name, value };
  });
}

/** Up to 4.4, each item had its own SNMP version and credentials. They now belong to the interface. */
export function from4_4(root: Fields): void {
  for (const host of hostsIn(root)) {
    for (const item of [...itemsIn(host), ...rulesIn(host)]) {
      const version = SNMP_VERSIONS[textIn(item, 'type')];
      const target =
        version && entriesOf(host.interfaces).find((candidate) => candidate.interface_ref === item.interface_ref);
      const credentials = Object.fromEntries(SNMP_V3_TAGS.map((tag) => [tag, item[`snmpv3_${tag}`]]));
      if (target)
        target.details ??= {
          version,
          bulk: target.bulk,
          ...(version === 'SNMPV3' ? credentials : { community: item.snmp_community }),
        };
      if (version) item.type = 'SNMP_AGENT';
      if (!['19', 'HTTP_AGENT'].includes(textIn(item, 'type')))
        remove(item, 'timeout', 'status_codes', 'request_method', 'follow_redirects');
      remove(item, 'snmp_community', 'port', ...SNMP_V3_TAGS.map((tag) => `snmpv3_${tag}`));
    }
    for (const hostInterface of entriesOf(host.interfaces)) remove(hostInterface, 'bulk');
    for (const rule of rulesIn(host)) remove(rule, 'value_type', 'history', 'trends', 'units');
    if (isFields(host.inventory)) host.inventory_mode ??= host.inventory.inventory_mode;
  }
}
