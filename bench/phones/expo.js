// For Hermes: /expo on the real JavaScript of expo-file-system, over the tests' stand-in.
import '../../test/runtimes/scripts/hermes-globals.js';
import { openCache } from 'typed-cache-json/expo';
import { phone, requireNativeModule } from '../../test/platforms/support/expo-native.js';
import { runWorkload, traffic } from './workload.js';

/** Counts each method and property of a native class. A call within another is not a crossing. */
let depth = 0;
function meter({ prototype }) {
  for (const name of Object.getOwnPropertyNames(prototype)) {
    if (name === 'constructor') continue;
    const descriptor = Object.getOwnPropertyDescriptor(prototype, name);
    const kind = descriptor.get ? 'get' : 'value';
    const original = descriptor[kind];
    descriptor[kind] = function (argument) {
      if (depth++ === 0) {
        traffic.calls++;
        traffic.sent += argument?.byteLength ?? 0;
        if (name.startsWith('bytes')) traffic.received += phone.disk.size(this.path);
      }
      try {
        return original.call(this, argument);
      } finally {
        depth--;
      }
    };
    Object.defineProperty(prototype, name, descriptor);
  }
}

const { FileSystemFile, FileSystemDirectory, FileHandle } = requireNativeModule();
for (const nativeClass of [FileSystemFile, FileSystemDirectory, FileHandle]) meter(nativeClass);
// The stand-in's asynchronous methods would add a timer's delay.
phone.isAsync = false;

runWorkload(openCache).then(
  (results) => print(JSON.stringify(results)),
  (error) => print(error.stack),
);
