// All that the adapter uses of React Native, which is too large to install for one type. This file
// is not published, and the platform tests check the adapter against the real declarations.
declare module 'react-native' {
  export const AppState: {
    currentState: string | null | undefined;
    addEventListener(type: 'change', listener: (state: string) => void): { remove(): void };
  };
}
