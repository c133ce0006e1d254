import { describeHardship } from './hardship/suite.ts';

describeHardship('requests');
