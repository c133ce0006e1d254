import { Encryption, InterfaceType } from '@tocsin/model';
import type { Plain } from '../data/shapes.ts';
import { choice, code, secret, yesOrNo } from '../forms/controls.tsx';
import { type FormField, is, numbered, optionsOf, type Traits, valueAt } from '../forms/field.ts';

// How a host is reached, which hosts, their prototypes and discovery have alike.

const PORTS: Readonly<Record<string, string>> = {
  [InterfaceType.agent]: '10050',
  [InterfaceType.SNMP]: '161',
  [InterfaceType.IPMI]: '623',
  [InterfaceType.JMX]: '12345',
};

const isSnmp = is('type', InterfaceType.SNMP);
const isV3 = (values: Plain): boolean => isSnmp(values) && is('details.version', 3)(values);

export const allows =
  (way: number) =>
  ({ tls_connect: out, tls_accept: within }: Plain): boolean =>
    ((Number(out) | Number(within)) & way) !== 0;

export const KEY_FIELDS = [
  secret('tls_psk_identity', 'PSK identity', { when: allows(Encryption.PSK) }),
  secret('tls_psk', 'PSK', { when: allows(Encryption.PSK) }),
];

export function snmpV3Fields(prefix: string, when: (values: Plain) => boolean): FormField[] {
  const from = (level: number): Traits => ({
    when: (values) => when(values) && Number(valueAt(values, `${prefix}securitylevel`)) >= level,
  });
  return [
    code(`${prefix}securityname`, 'Security name', { when }),
    choice(`${prefix}securitylevel`, 'Level', numbered(['noAuthNoPriv', 'authNoPriv', 'authPriv']), { when }),
    choice(
      `${prefix}authprotocol`,
      'Authentication',
      numbered(['MD5', 'SHA1', 'SHA224', 'SHA256', 'SHA384', 'SHA512']),
      from(1),
    ),
    secret(`${prefix}authpassphrase`, 'Its passphrase', from(1)),
    choice(
      `${prefix}privprotocol`,
      'Privacy',
      [
        ['1', 'AES128'],
        ['3', 'AES256'],
        ['5', 'AES256C'],
      ],
      from(2),
    ),
    secret(`${prefix}privpassphrase`, 'Privacy passphrase', from(2)),
  ];
}

export const INTERFACE_FIELDS = [
  choice('type', 'Type', optionsOf(InterfaceType), { implies: (type) => ({ port: PORTS[type] }) }),
  choice('useip', 'Reached by', [
    ['1', 'IP address'],
    ['0', 'DNS name'],
  ]),
  code('ip', 'IP address', { when: is('useip', 1) }),
  code('dns', 'DNS name', { when: is('useip', 0) }),
  code('port', 'Port', { initial: PORTS[InterfaceType.agent] }),
  yesOrNo('main', 'Main one', { initial: '1' }),
  choice(
    'details.version',
    'Version',
    [
      ['2', 'v2c'],
      ['3', 'v3'],
      ['1', 'v1'],
    ],
    { when: isSnmp },
  ),
  code('details.community', 'Community', {
    initial: '{$SNMP_COMMUNITY}',
    when: (values) => isSnmp(values) && !isV3(values),
  }),
  ...snmpV3Fields('details.', isV3),
];
