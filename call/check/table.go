package check

import "slices"

// table is a map that peers cannot grow past a bound: the entry that was added
// first makes room. It lists its values in order of adding.
type table[K comparable, V any] struct {
	most   int
	byKey  map[K]*V
	keys   []K
	values []*V
}

// at finds an entry, or adds a zero one.
func (t *table[K, V]) at(key K) (v *V, added bool) {
	if v = t.byKey[key]; v != nil {
		return v, false
	}
	if t.byKey == nil {
		t.byKey = map[K]*V{}
	}
	if len(t.keys) >= t.most {
		delete(t.byKey, t.keys[0])
		t.values[0] = nil
		t.keys, t.values = t.keys[1:], t.values[1:]
	}
	v = new(V)
	t.byKey[key], t.keys, t.values = v, append(t.keys, key), append(t.values, v)
	return v, true
}

func (t *table[K, V]) remove(key K) {
	if i := slices.Index(t.keys, key); i >= 0 {
		delete(t.byKey, key)
		t.keys, t.values = slices.Delete(t.keys, i, i+1), slices.Delete(t.values, i, i+1)
	}
}
