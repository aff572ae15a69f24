import { Text } from 'react-native';
import * as manual from '../manual';

export default function Manual() {
  return <Text testID="exports">{Object.keys(manual).join()}</Text>;
}
