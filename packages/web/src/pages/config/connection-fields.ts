import { Encryption, InterfaceType } from '@tocsin/model';
import type { ApiObject } from '../../data/api-types.ts';
import { codeField, secretField, selectField, yesNoField } from '../../forms/controls.tsx';
import { enumOptions, fieldIs, type FieldOptions, type FormField, indexedOptions, valueAt } from '../../forms/field.ts';

// Interface and encryption fields, shared by hosts, host prototypes and network discovery.

const DEFAULT_PORTS: Readonly<Record<string, string>> = {
  [InterfaceType.agent]: '10050',
  [InterfaceType.SNMP]: '161',
  [InterfaceType.IPMI]: '623',
  [InterfaceType.JMX]: '12345',
};

const isSnmp = fieldIs('type', InterfaceType.SNMP);
const isV3 = (values: ApiObject): boolean => isSnmp(values) && fieldIs('details.version', 3)(values);

export const usesEncryption =
  (encryption: number) =>
  ({ tls_connect: outgoing, tls_accept: incoming }: ApiObject): boolean =>
    ((Number(outgoing) | Number(incoming)) & encryption) !== 0;

export const PSK_FIELDS = [
  secretField('tls_psk_identity', 'PSK identity', { when: usesEncryption(Encryption.PSK) }),
  secretField('tls_psk', 'PSK', { when: usesEncryption(Encryption.PSK) }),
];

export function snmpV3Fields(prefix: string, when: (values: ApiObject) => boolean): FormField[] {
  const fromLevel = (level: number): FieldOptions => ({
    when: (values) => when(values) && Number(valueAt(values, `${prefix}securitylevel`)) >= level,
  });
  return [
    codeField(`${prefix}securityname`, 'Security name', { when }),
    selectField(
      `${prefix}securitylevel`,
      'Security level',
      indexedOptions(['noAuthNoPriv', 'authNoPriv', 'authPriv']),
      { when },
    ),
    selectField(
      `${prefix}authprotocol`,
      'Authentication protocol',
      indexedOptions(['MD5', 'SHA1', 'SHA224', 'SHA256', 'SHA384', 'SHA512']),
      fromLevel(1),
    ),
    secretField(`${prefix}authpassphrase`, 'Authentication passphrase', fromLevel(1)),
    selectField(
      `${prefix}privprotocol`,
      'Privacy protocol',
      [
        ['1', 'AES128'],
        ['3', 'AES256'],
        ['5', 'AES256C'],
      ],
      fromLevel(2),
    ),
    secretField(`${prefix}privpassphrase`, 'Privacy passphrase', fromLevel(2)),
  ];
}

export const INTERFACE_FIELDS = [
  selectField('type', 'Type', enumOptions(InterfaceType), { alsoSets: (type) => ({ port: DEFAULT_PORTS[type] }) }),
  selectField('useip', 'Connect to', [
    ['1', 'IP address'],
    ['0', 'DNS name'],
  ]),
  codeField('ip', 'IP address', { when: fieldIs('useip', 1) }),
  codeField('dns', 'DNS name', { when: fieldIs('useip', 0) }),
  codeField('port', 'Port', { initial: DEFAULT_PORTS[InterfaceType.agent] }),
  yesNoField('main', 'Default', { initial: '1' }),
  selectField(
    'details.version',
    'SNMP version',
    [
      ['2', 'SNMPv2'],
      ['3', 'SNMPv3'],
      ['1', 'SNMPv1'],
    ],
    { when: isSnmp },
  ),
  codeField('details.community', 'SNMP community', {
    initial: '{$SNMP_COMMUNITY}',
    when: (values) => isSnmp(values) && !isV3(values),
  }),
  ...snmpV3Fields('details.', isV3),
];
