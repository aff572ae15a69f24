import { openSettingsSync, plainJson } from '../../../../src/index.js';

const path = process.argv[2];
openSettingsSync({ path, format: plainJson, defaults: {}, logger() {} }).set('b', 2);
process.exit();
