import { ProbeType } from '@tocsin/model';
import { call } from '../../data/api.ts';
import type { Texts } from '../../data/shapes.ts';
import { ago } from '../../data/time.ts';
import { choice, code } from '../../forms/controls.tsx';
import { is, isNot, optionsOf } from '../../forms/field.ts';
import { one } from '../../forms/pickers.tsx';
import { rows } from '../../forms/rows.tsx';
import { counted } from '../../parts/words.ts';
import { codeColumn, statusColumn } from '../columns.tsx';
import { descriptionInput, nameInput, statusChoice } from '../common-fields.ts';
import { snmpV3Fields } from '../connection-fields.ts';
import type { Subjects } from '../subject.ts';
import { TokenMaker } from '../tools/token-maker.tsx';

export const NETWORK: Subjects = {
  'network-discovery': {
    object: 'drule',
    kind: 'drule',
    idName: 'druleid',
    noun: 'rule',
    plural: 'Network discovery',
    section: 'Collect',
    about: 'A rule scans addresses, and an action on discovery events makes hosts of what it finds.',
    params: { selectDChecks: 'extend', selectDHosts: 'count' },
    columns: [
      codeColumn('Addresses', 'iprange'),
      { title: 'Found', look: 'number', cell: ({ dhosts }) => counted(dhosts, 'device') },
      statusColumn,
    ],
    fields: [
      nameInput,
      code('iprange', 'Addresses', { hint: 'As in 192.168.1.1-254 or 10.0.0.0/24.' }),
      code('delay', 'Every'),
      one('proxyid', 'Proxy', 'proxy'),
      statusChoice,
      rows('dchecks', 'Checks', 'check', [
        choice('type', 'Service', optionsOf(ProbeType)),
        code('ports', 'Ports', { when: isNot('type', ProbeType.ICMP) }),
        code('key_', 'Key or OID', {
          when: is('type', ProbeType.agent, ProbeType.SNMPv1, ProbeType.SNMPv2, ProbeType.SNMPv3),
        }),
        code('snmp_community', 'Community', { when: is('type', ProbeType.SNMPv1, ProbeType.SNMPv2) }),
        ...snmpV3Fields('snmpv3_', is('type', ProbeType.SNMPv3)),
      ]),
    ],
  },
  proxies: {
    object: 'proxy',
    kind: 'proxy',
    idName: 'proxyid',
    noun: 'proxy',
    plural: 'Proxies',
    section: 'Collect',
    about: 'A proxy collects at another site, and buffers through outages.',
    params: { selectHosts: 'count' },
    columns: [
      { title: 'Hosts', look: 'number', cell: ({ hosts }) => counted(hosts, 'host') },
      { title: 'Heard', look: 'number', cell: ({ lastaccess }) => ago(lastaccess as string) },
    ],
    fields: [code('name', 'Name'), descriptionInput],
    tool: ({ id, values: { name } }) =>
      id && (
        <TokenMaker
          about="Start the proxy with it: TOCSIN_TOKEN=… tocsin proxy"
          make={async () => (await call<Texts<'token'>>('proxy.enrol', { name })).token}
        />
      ),
    afterCreate: (id) => `/config/proxies/${id}`,
  },
};
