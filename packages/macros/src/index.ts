export { fillRow, type RowMacros } from './lld.ts';
export {
  concealing,
  expandMacros,
  expressionMacrosIn,
  HIDDEN,
  type Resolvers,
  revealing,
  UNKNOWN,
  withholding,
} from './expand.ts';
export { MacroLevel, MacroScope } from './macro-scope.ts';
export { type BuiltInMacro, scanMacro, type ScannedMacro } from './scan.ts';
export { macroIdentity, parseUserMacro, type UserMacro } from './user-macro.ts';
export { mappingFault, showValue } from './value-map.ts';
