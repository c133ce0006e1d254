import { DiscoveryCheckType } from '@tocsin/model';
import type { StringFields } from '../../../data/api-types.ts';
import { call } from '../../../data/api.ts';
import { formatCount } from '../../../data/text.ts';
import { formatAgo } from '../../../data/time.ts';
import { codeField, selectField } from '../../../forms/controls.tsx';
import { enumOptions, fieldIs, fieldIsNot } from '../../../forms/field.ts';
import { referenceField } from '../../../forms/pickers.tsx';
import { rowsField } from '../../../forms/rows.tsx';
import { codeColumn, STATUS_COLUMN } from '../columns.tsx';
import { DESCRIPTION_FIELD, NAME_FIELD, STATUS_FIELD } from '../common-fields.ts';
import { snmpV3Fields } from '../connection-fields.ts';
import type { EntityPages } from '../entity-page.ts';
import { TokenGenerator } from '../tools/token-generator.tsx';

export const NETWORK: EntityPages = {
  'network-discovery': {
    object: 'drule',
    kind: 'drule',
    idName: 'druleid',
    noun: 'discovery rule',
    plural: 'Network discovery',
    section: 'Data collection',
    summary: 'A network discovery rule scans an IP range. A discovery action can then add the devices as hosts.',
    params: { selectDChecks: 'extend', selectDHosts: 'count' },
    columns: [
      codeColumn('IP range', 'iprange'),
      { title: 'Discovered', variant: 'number', cell: ({ dhosts }) => formatCount(dhosts, 'device') },
      STATUS_COLUMN,
    ],
    fields: [
      NAME_FIELD,
      codeField('iprange', 'IP range', { hint: 'For example, 192.168.1.1-254 or 10.0.0.0/24.' }),
      codeField('delay', 'Update interval'),
      referenceField('proxyid', 'Discovery by proxy', 'proxy'),
      STATUS_FIELD,
      rowsField('dchecks', 'Checks', 'check', [
        selectField('type', 'Check type', enumOptions(DiscoveryCheckType)),
        codeField('ports', 'Port range', { when: fieldIsNot('type', DiscoveryCheckType.ICMP) }),
        codeField('key_', 'Key or OID', {
          when: fieldIs(
            'type',
            DiscoveryCheckType.agent,
            DiscoveryCheckType.SNMPv1,
            DiscoveryCheckType.SNMPv2,
            DiscoveryCheckType.SNMPv3,
          ),
        }),
        codeField('snmp_community', 'SNMP community', {
          when: fieldIs('type', DiscoveryCheckType.SNMPv1, DiscoveryCheckType.SNMPv2),
        }),
        ...snmpV3Fields('snmpv3_', fieldIs('type', DiscoveryCheckType.SNMPv3)),
      ]),
    ],
  },
  proxies: {
    object: 'proxy',
    kind: 'proxy',
    idName: 'proxyid',
    noun: 'proxy',
    plural: 'Proxies',
    section: 'Data collection',
    summary: 'A proxy collects at another site, and buffers through outages.',
    params: { selectHosts: 'count' },
    columns: [
      { title: 'Hosts', variant: 'number', cell: ({ hosts }) => formatCount(hosts, 'host') },
      { title: 'Last seen', variant: 'number', cell: ({ lastaccess }) => formatAgo(lastaccess as string) },
    ],
    fields: [codeField('name', 'Name'), DESCRIPTION_FIELD],
    tool: ({ id, values: { name } }) =>
      id && (
        <TokenGenerator
          usage="Start the proxy with it: TOCSIN_TOKEN=… tocsin proxy"
          generate={async () => (await call<StringFields<'token'>>('proxy.enrol', { name })).token}
        />
      ),
    afterCreate: (id) => `/config/proxies/${id}`,
  },
};
