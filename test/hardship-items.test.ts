import { describeHardship } from './hardship/suite.ts';

describeHardship('items');
