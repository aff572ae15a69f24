export * from '../../../src/platforms/expo/index.js';
export { phone } from './expo-native.js';
