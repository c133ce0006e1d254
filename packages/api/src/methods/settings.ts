import { findGroup, globalSettings, type Tables } from '@tocsin/config';
import {
  authenticationFields,
  Encryption,
  entities,
  GroupType,
  housekeepingFields,
  IdentityProvider,
  InvalidInput,
  settingsFields,
} from '@tocsin/model';
import { suggestion } from '@tocsin/utils';
import { type ApiContext, forSuperAdmins, forUsers, type Method, type Methods } from '../context.ts';
import { pick, readParams, toReplyForm } from '../get/options.ts';

/** One of the API's objects that show a part of the installation's row. */
interface Section {
  readonly names: readonly string[];
  /** Fields that Zabbix has and no client can change. An update ignores them, as a client may send back what it read. */
  readonly readOnly?: Readonly<Record<string, string>>;
  /** Values that are shown in place of the stored ones. */
  readonly shown?: (tables: Tables) => object;
  readonly check?: (tables: Tables) => void;
}

const SETTINGS: Section = {
  names: Object.keys(settingsFields),
  readOnly: { ha_failover_delay: '1m' },
  shown: (tables) => ({
    discovery_groupid: globalSettings(tables).discovery_groupid || (findGroup(tables, 'Discovered hosts') ?? 0),
  }),
  check(tables) {
    if (tables.group.find(globalSettings(tables).discovery_groupid)?.type === GroupType.template)
      throw new InvalidInput('must be a host group', ['discovery_groupid']);
  },
};

const AUTHENTICATION: Section = {
  names: Object.keys(authenticationFields),
  check(tables) {
    if (tables.userdirectory.find(globalSettings(tables).ldap_userdirectoryid)?.idp_type === IdentityProvider.SAML)
      throw new InvalidInput('must be an LDAP directory', ['ldap_userdirectoryid']);
  },
};

const HOUSEKEEPING: Section = { names: Object.keys(housekeepingFields), readOnly: { db_extension: '' } };

const AUTOREGISTRATION: Section = {
  names: ['tls_accept', 'tls_psk_identity', 'tls_psk'],
  shown: () => ({ tls_psk_identity: undefined, tls_psk: undefined }),
  check(tables) {
    const { tls_accept: accepted, tls_psk: key, tls_psk_identity: identity } = globalSettings(tables);
    if (accepted & Encryption.PSK && (key === '' || identity === ''))
      throw new InvalidInput('a pre-shared key needs both tls_psk_identity and tls_psk');
  },
};

export function settingsMethods({ config }: ApiContext): Methods {
  const read =
    ({ names, readOnly, shown }: Section): Method['run'] =>
    (params) => {
      const stored = pick(globalSettings(config.tables), new Set(names));
      const all = { ...stored, ...readOnly, ...shown?.(config.tables) };
      return toReplyForm(pick(all, readParams(params).options.output));
    };

  const update = ({ names, readOnly = {}, check }: Section, reply = (given: string[]): unknown => given): Method =>
    forSuperAdmins(async (params, { origin }) => {
      const given = Object.entries(readParams(params).params).filter(([name]) => !Object.hasOwn(readOnly, name));
      const [unknownName] = given.find(([name]) => !names.includes(name)) ?? [];
      if (unknownName !== undefined)
        throw new InvalidInput(`there is no such setting${suggestion(unknownName, names)}`, [unknownName]);
      const values = entities.installation.parsePatch(Object.fromEntries(given));
      await config.write(origin, (transaction) => {
        transaction.update('installation', 1, values);
        check?.(transaction.tables);
      });
      return reply(names.filter((name) => name in values));
    });

  return {
    'settings.get': forUsers(read(SETTINGS)),
    'settings.update': update(SETTINGS),
    'authentication.get': forSuperAdmins(read(AUTHENTICATION)),
    'authentication.update': update(AUTHENTICATION),
    'housekeeping.get': forUsers(read(HOUSEKEEPING)),
    'housekeeping.update': update(HOUSEKEEPING),
    'autoregistration.get': forSuperAdmins(read(AUTOREGISTRATION)),
    'autoregistration.update': update(AUTOREGISTRATION, () => true),
  };
}
