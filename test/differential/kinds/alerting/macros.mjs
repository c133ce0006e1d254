// The macros of Zabbix 7.0's manual, by the kind of message in which they work.
import { isDeepStrictEqual } from 'node:util';
import { shorterLists } from '../../shrinking.mjs';
import { differingLabels } from './runner.mjs';

const macros = (prefix, names) => names.split(' ').map((name) => `${prefix}${name}`);

const CONTACT = 'NAME EMAIL PHONE.A PHONE.B CELL SCREEN NOTES';
const INVENTORY = [
  ...macros('', 'TYPE TYPE.FULL NAME ALIAS OS OS.FULL OS.SHORT SERIALNO.A SERIALNO.B TAG ASSET.TAG MACADDRESS.A'),
  ...macros(
    '',
    'MACADDRESS.B HARDWARE HARDWARE.FULL SOFTWARE SOFTWARE.FULL CONTACT LOCATION LOCATION.LAT LOCATION.LON',
  ),
  ...macros('', 'NOTES CHASSIS MODEL VENDOR CONTRACT.NUMBER INSTALLER.NAME DEPLOYMENT.STATUS URL.A URL.B URL.C'),
  ...macros('', 'HOST.NETWORKS HOST.NETMASK HOST.ROUTER OOB.IP OOB.NETMASK OOB.ROUTER'),
  ...macros('SOFTWARE.APP.', 'A B C D E'),
  ...macros('HW.', 'ARCH DATE.PURCHASE DATE.INSTALL DATE.EXPIRY DATE.DECOMM'),
  ...macros('SITE.', 'ADDRESS.A ADDRESS.B ADDRESS.C CITY STATE COUNTRY ZIP RACK NOTES'),
  ...macros('POC.PRIMARY.', CONTACT),
  ...macros('POC.SECONDARY.', CONTACT),
];

/** An inventory in which each field has another value. */
export const FULL_INVENTORY = Object.fromEntries(
  INVENTORY.map((name, index) => [
    name
      .replace('PRIMARY', '1')
      .replace('SECONDARY', '2')
      .replace('HW.DATE', 'DATE.HW')
      .replaceAll('.', '_')
      .toLowerCase(),
    `field ${index}`,
  ]),
);

const GROUPS = {
  general: [
    ...macros('', 'ACTION.ID ACTION.NAME DATE TIME $LIMIT $LIMIT:"x" $NONE $SECRET'),
    ...macros('EVENT.', 'AGE DATE ID OBJECT SOURCE TIME'),
  ],
  problem: [
    'ESC.HISTORY',
    ...macros('EVENT.', 'DURATION NAME STATUS VALUE TAGS TAGSJSON TAGS.team TAGS."a.b" TAGS.none'),
    ...macros('EVENT.RECOVERY.', 'DATE ID NAME STATUS TAGS TAGSJSON TIME VALUE'),
  ],
  severity: macros('EVENT.', 'SEVERITY NSEVERITY UPDATE.DATE UPDATE.TIME UPDATE.STATUS'),
  serviceUpdate: macros('EVENT.UPDATE.', 'SEVERITY NSEVERITY'),
  update: [
    ...macros('EVENT.', 'ACK.STATUS ACK.HISTORY UPDATE.ACTION UPDATE.HISTORY UPDATE.MESSAGE OPDATA SYMPTOMS'),
    ...macros('EVENT.CAUSE.', 'ACK.STATUS AGE DATE DURATION ID NAME NSEVERITY OBJECT OPDATA SEVERITY SOURCE STATUS'),
    ...macros('EVENT.CAUSE.', 'TAGS TAGSJSON TAGS.team TIME UPDATE.HISTORY VALUE'),
    'USER.FULLNAME',
  ],
  proxy: macros('PROXY.', 'NAME DESCRIPTION'),
  host: [...macros('HOST.', 'CONN DESCRIPTION DNS HOST ID IP NAME PORT'), 'HOSTNAME', 'IPADDRESS'],
  inventory: [
    ...INVENTORY.map((name) => `INVENTORY.${name}`),
    ...macros('PROFILE.', 'CONTACT DEVICETYPE HARDWARE LOCATION MACADDRESS NAME NOTES OS SERIALNO SOFTWARE TAG'),
  ],
  item: macros('ITEM.', 'DESCRIPTION DESCRIPTION.ORIG ID KEY KEY.ORIG NAME NAME.ORIG VALUETYPE'),
  value: [
    ...macros('', 'ITEM.VALUE ITEM.LASTVALUE TRIGGER.KEY FUNCTION.VALUE FUNCTION.RECOVERY.VALUE'),
    ...macros('ITEM.LOG.', 'AGE DATE EVENTID NSEVERITY SEVERITY SOURCE TIME'),
  ],
  trigger: [
    ...macros('TRIGGER.', 'COMMENT DESCRIPTION EXPRESSION EXPRESSION.RECOVERY HOSTGROUP.NAME ID NAME NAME.ORIG'),
    ...macros('TRIGGER.', 'NSEVERITY SEVERITY TEMPLATE.NAME URL URL.NAME'),
  ],
  triggerValue: [
    ...macros('', 'STATUS TRIGGER.STATUS TRIGGER.VALUE TRIGGER.EXPRESSION.EXPLAIN TRIGGER.EXPRESSION.RECOVERY.EXPLAIN'),
    ...macros('TRIGGER.EVENTS.', 'ACK UNACK PROBLEM.ACK PROBLEM.UNACK'),
    ...macros('?', 'last(/{HOST.HOST2}/w) last(/{HOST.HOST2}/{ITEM.KEY2})+{$LIMIT} 1/4 last(/none/x) count(//none,1h)'),
  ],
  functions: macros('', 'FUNCTION.VALUE FUNCTION.RECOVERY.VALUE TRIGGER.EXPRESSION.EXPLAIN'),
  itemState: macros('ITEM.', 'STATE STATE.ERROR'),
  triggerState: macros('TRIGGER.', 'STATE STATE.ERROR'),
  rule: macros('LLDRULE.', 'DESCRIPTION DESCRIPTION.ORIG ID KEY KEY.ORIG NAME NAME.ORIG STATE STATE.ERROR'),
  agent: macros('', 'HOST.HOST HOST.IP HOST.METADATA HOST.PORT HOSTNAME IPADDRESS'),
  service: macros('SERVICE.', 'DESCRIPTION ID NAME ROOTCAUSE TAGS TAGSJSON TAGS.team TAGS."a.b" TAGS.none'),
  device: [
    ...macros('DISCOVERY.DEVICE.', 'DNS IPADDRESS STATUS UPTIME'),
    ...macros('DISCOVERY.', 'RULE.NAME SERVICE.NAME SERVICE.PORT SERVICE.STATUS SERVICE.UPTIME'),
  ],
  /** These work only in commands, scripts and the parameters of a media type. */
  elsewhere: [
    ...macros('ALERT.', 'MESSAGE SENDTO SUBJECT'),
    ...macros('HOST.TARGET.', 'CONN DNS HOST IP NAME'),
    ...macros('', 'USER.NAME USER.SURNAME USER.USERNAME USER.ALIAS MANUALINPUT'),
  ],
};

const ofGroups = (names) => names.split(' ').map((name) => GROUPS[name]);
const SUPPORTED = {
  trigger: ofGroups('general problem severity update proxy host inventory item value value trigger triggerValue'),
  'unknown trigger': ofGroups('general problem proxy host inventory item trigger triggerState functions'),
  item: ofGroups('general problem proxy host inventory item itemState'),
  rule: ofGroups('general problem proxy host inventory rule'),
  service: ofGroups('general problem severity serviceUpdate service'),
  autoregistration: ofGroups('general proxy agent'),
  discovery: ofGroups('general proxy device'),
};
/** In a message about a trigger, these may end in the number of a function of its expression. */
const INDEXED = new Set(ofGroups('proxy host inventory item value').flat());

const FUNCTIONS = [
  ...macros('', 'regsub("(.)",\\1!) iregsub("^x",y) regsub("^.",) fmtnum(2) htmlencode() tr(a-e,1-5) uppercase()'),
  ...macros('', 'btoa() urlencode() regrepl(e,E)'),
];
/** These are compared by their form, or differ on purpose. A function would hide that. */
const VOLATILE =
  /\.ID|DATE\d?\b|TIME|AGE\d?\b|DURATION|HISTORY|URL\b|ROOTCAUSE|SYMPTOMS|ERROR|EVENT\.NAME|TAGSJSON|LLDRULE\.NAME$|SERVICE\.PORT/;

function randomLine(random, source, isAnywhere) {
  let name = random.pick(random.pick(isAnywhere ? Object.values(GROUPS) : SUPPORTED[source]));
  if (source.endsWith('trigger') && INDEXED.has(name)) name += random.pick(['', '', '1', '2', '3', '4', '9']);
  return !VOLATILE.test(name) && random.chance(0.1) ? `{{${name}}.${random.pick(FUNCTIONS)}}` : `{${name}}`;
}

/** The lines of a message, one macro each. A few messages also have macros that the manual gives to other kinds. */
export function randomLines(random, source) {
  const foreign = random.chance(0.1) ? random.list(5, 5, () => randomLine(random, source, true)) : [];
  return [...new Set([...random.list(50, 50, () => randomLine(random, source, false)), ...foreign])];
}

export function* fewerLines(testCase) {
  if (testCase.lines.length > 1) for (const lines of shorterLists(testCase.lines)) yield { ...testCase, lines };
}

/** A value may have line breaks of its own. */
const SEPARATOR = '\n--\n';

/** Tocsin would rather send a message without what needs ClickHouse than late. This last line shows when it has. */
const LAST_LOOKUP = '{?1+2}';
const NEEDS_LOOKUP = /\{(\?|ESC\.HISTORY|TRIGGER\.EVENTS)/;

export const templateOf = (lines) => [...lines, LAST_LOOKUP].join(SEPARATOR);

function formOf(line, value) {
  if (/\.ID\d?\}$/.test(line)) return value.replace(/^[1-9]\d*$/, '<id>');
  return value
    .replaceAll(/\d{4}\.\d\d\.\d\d/g, '<date>')
    .replaceAll(/\d\d:\d\d:\d\d/g, '<time>')
    .replaceAll(/(trigger|event)=\d+/g, '$1=<id>')
    .replaceAll(/(^|Age: )(\d+d \d+h )?(\d+m )?\d+s/g, (age, label) => (VOLATILE.test(line) ? `${label}<age>` : age));
}

/** The value of each macro of a message, labelled with the message's name and the macro. */
export function valuesIn(message, lines, name) {
  const values = message.split(SEPARATOR);
  const hasGivenUp = values.at(-1) === '*UNKNOWN*';
  return Object.fromEntries(
    lines.map((line, index) => [
      `${name} ${line}`,
      hasGivenUp && NEEDS_LOOKUP.test(line) ? '<too slow>' : formOf(line, values[index] ?? ''),
    ]),
  );
}

/** Zabbix 7.0.9 leaves these as written, unlike the other macros of their groups. */
const LEFT_BY_ZABBIX =
  /^(rule, .*EVENT\.NAME|service, .*SERVICE\.ID|service, recovery .*ROOTCAUSE|autoregistration, .*HOSTNAME)/;

const sortedJson = (text) => JSON.parse(text).map(JSON.stringify).sort();

function whyDifferent(label, zabbix, tocsin, { source, text }) {
  const line = label.slice(label.indexOf('{'));
  const name = /^\{+([^}]*?)\d?\}/.exec(line)?.[1];
  if (zabbix === undefined || tocsin === undefined) return undefined;
  if (tocsin === '<too slow>') return 'a message waits at most 3 s for ClickHouse';
  if (line.startsWith('{{') && text === 'ünï' && /[üï\uFFFD]/i.test(zabbix + tocsin) && /uppercase|regsub/.test(line))
    return 'macro functions handle letters outside ASCII';
  const isForeign = !SUPPORTED[source].flat().includes(name) || LEFT_BY_ZABBIX.test(`${source}, ${label}`);
  // Zabbix still expands the macros inside an expression macro that it leaves.
  if (isForeign && (zabbix === line || /^\{+\?/.test(zabbix)))
    return 'a macro works in a kind of message where Zabbix leaves it as written';
  if (source === 'rule' && name === 'LLDRULE.NAME' && zabbix.replace('{$LIMIT}', '7') === tocsin)
    return '{LLDRULE.NAME} has its user macros expanded';
  if (source === 'rule' && /\.TAGS(JSON)?$/.test(name) && /^(\[\])?$/.test(zabbix))
    return "the event of an unsupported LLD rule has its host's tags";
  if (line.startsWith('{{') && tocsin === '*UNKNOWN*' && /^(\*!|KlVOS05PV04q|%2AUNKNOWN%2A|)$/.test(zabbix))
    return 'no macro function is applied to *UNKNOWN*';
  if (line.endsWith('TAGSJSON}') && [zabbix, tocsin].every((json) => json.startsWith('[')))
    return isDeepStrictEqual(sortedJson(zabbix), sortedJson(tocsin)) ? '{EVENT.TAGSJSON} is sorted' : undefined;
  return undefined;
}

/** A reason, if every macro that differs is meant to. */
export function whyMessagesDiffer(testCase, observed) {
  const { expect } = testCase;
  const reasons = differingLabels(expect, observed).map((label) =>
    whyDifferent(label, expect[label], observed[label], testCase),
  );
  return reasons.every(Boolean) ? reasons[0] : undefined;
}
