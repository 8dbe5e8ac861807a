//go:build !linux

package doctor

func clockSync() Sync { return SyncUnknown }

func holders(uint16) []string { return nil }
