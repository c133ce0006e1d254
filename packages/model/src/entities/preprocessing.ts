import { z } from 'zod';
import { choice, integer, list, optional, text } from '../field.ts';

/** The step types, under the names that exports use. */
export const StepType = {
  MULTIPLIER: 1,
  RTRIM: 2,
  LTRIM: 3,
  TRIM: 4,
  REGEX: 5,
  BOOL_TO_DECIMAL: 6,
  OCTAL_TO_DECIMAL: 7,
  HEX_TO_DECIMAL: 8,
  SIMPLE_CHANGE: 9,
  CHANGE_PER_SECOND: 10,
  XMLPATH: 11,
  JSONPATH: 12,
  IN_RANGE: 13,
  MATCHES_REGEX: 14,
  NOT_MATCHES_REGEX: 15,
  CHECK_JSON_ERROR: 16,
  CHECK_XML_ERROR: 17,
  CHECK_REGEX_ERROR: 18,
  DISCARD_UNCHANGED: 19,
  DISCARD_UNCHANGED_HEARTBEAT: 20,
  JAVASCRIPT: 21,
  PROMETHEUS_PATTERN: 22,
  PROMETHEUS_TO_JSON: 23,
  CSV_TO_JSON: 24,
  STR_REPLACE: 25,
  CHECK_NOT_SUPPORTED: 26,
  XML_TO_JSON: 27,
  SNMP_WALK_VALUE: 28,
  SNMP_WALK_TO_JSON: 29,
  SNMP_GET_VALUE: 30,
} as const;

export const ErrorHandler = { fail: 0, discard: 1, setValue: 2, setError: 3 } as const;

const step = z.object({
  type: integer(1, 255),
  /** One parameter a line. */
  params: text(65_535).default(''),
  error_handler: choice(ErrorHandler).default(ErrorHandler.fail),
  error_handler_params: text(255).default(''),
});

export type PreprocessingStep = Readonly<z.infer<typeof step>>;

export const preprocessing = optional(list<PreprocessingStep>(step), [], { nested: true });
