import { describeHardship } from './hardship/suite.ts';

describeHardship('alerts');
