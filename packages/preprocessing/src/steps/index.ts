import { StepType } from '@tocsin/model';
import type { StepKind } from '../step.ts';
import { changePerSecond, multiplier, simpleChange } from './arithmetic.ts';
import { csvToJson, jsonPath, xmlPath, xmlToJson } from './documents.ts';
import { fromBoolean, fromHexadecimal, fromOctal } from './notation.ts';
import { prometheusPattern, prometheusToJson } from './prometheus.ts';
import { snmpGetValue, snmpWalkToJson, snmpWalkValue } from './snmp.ts';
import { extract, replace, script, trim } from './text.ts';
import { discardUnchanged, discardUnchangedWithHeartbeat } from './throttling.ts';
import { errorByPattern, errorInJson, errorInXml, inRange, matching, notSupported } from './validation.ts';

const BY_NAME: Record<keyof typeof StepType, StepKind> = {
  MULTIPLIER: multiplier,
  RTRIM: trim('end'),
  LTRIM: trim('start'),
  TRIM: trim('both'),
  REGEX: extract,
  BOOL_TO_DECIMAL: fromBoolean,
  OCTAL_TO_DECIMAL: fromOctal,
  HEX_TO_DECIMAL: fromHexadecimal,
  SIMPLE_CHANGE: simpleChange,
  CHANGE_PER_SECOND: changePerSecond,
  XMLPATH: xmlPath,
  JSONPATH: jsonPath,
  IN_RANGE: inRange,
  MATCHES_REGEX: matching(true),
  NOT_MATCHES_REGEX: matching(false),
  CHECK_JSON_ERROR: errorInJson,
  CHECK_XML_ERROR: errorInXml,
  CHECK_REGEX_ERROR: errorByPattern,
  DISCARD_UNCHANGED: discardUnchanged,
  DISCARD_UNCHANGED_HEARTBEAT: discardUnchangedWithHeartbeat,
  JAVASCRIPT: script,
  PROMETHEUS_PATTERN: prometheusPattern,
  PROMETHEUS_TO_JSON: prometheusToJson,
  CSV_TO_JSON: csvToJson,
  STR_REPLACE: replace,
  CHECK_NOT_SUPPORTED: notSupported,
  XML_TO_JSON: xmlToJson,
  SNMP_WALK_VALUE: snmpWalkValue,
  SNMP_WALK_TO_JSON: snmpWalkToJson,
  SNMP_GET_VALUE: snmpGetValue,
};

/** Every kind of step, by its type code in the API. */
export const STEP_KINDS: Readonly<Record<number, StepKind>> = Object.fromEntries(
  Object.entries(BY_NAME).map(([name, kind]) => [StepType[name as keyof typeof StepType], kind]),
);
