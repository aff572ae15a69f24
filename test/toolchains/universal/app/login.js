import { useEffect, useState } from 'react';
import { Button, Text, View } from 'react-native';
import { openCacheSync, withEncryption } from 'typed-cache-json/expo';
import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';
import { useCacheRef } from 'typed-cache-json/react';
import { logIn } from '../storage';

const decorators = [withEncryption(secureStoreCipher({ allowWithoutKeyring: true }))];
const tokenRef = openCacheSync({ fileName: 'unprotected', decorators }).ref('token');

export default function Login() {
  const token = useCacheRef(tokenRef);
  const [outcome, setOutcome] = useState('');
  useEffect(() => void logIn('refused').catch(({ code }) => setOutcome(code)), []);

  return (
    <View>
      <Text>{`Token: ${token.value ?? 'none'}`}</Text>
      <Text>{outcome}</Text>
      <Button title="Log in" onPress={() => tokenRef.put('é😀').then(() => setOutcome('Saved'))} />
    </View>
  );
}
