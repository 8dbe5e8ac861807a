package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"talkaround/call/live"
	"talkaround/profile"
)

// handsetFlags are the flags of every subcommand that goes on the air.
type handsetFlags struct {
	profile, user, iface, address, log, capture string
	record, gps                                 string
	sound, echo                                 bool
}

func (f *handsetFlags) addTo(cmd *cobra.Command) {
	f.addNetworkTo(cmd)
	cmd.Flags().Var((*nonEmpty)(&f.user), "user", "be the user with this `ID`, such as sip:alice@example.org")
	addLogFlag(cmd, &f.log)
	addCaptureFlag(cmd, &f.capture)
}

// addVoiceTo adds the flags of a handset that stays to listen.
func (f *handsetFlags) addVoiceTo(cmd *cobra.Command) {
	cmd.Flags().Var((*nonEmpty)(&f.record), "record", "write each talk burst heard to an .awb file in the folder `DIR`")
	cmd.Flags().BoolVar(&f.echo, "echo", false, "play each talk burst back once the floor is free")
	f.addGPSTo(cmd)
}

// addNetworkTo adds only the flags that say where to listen.
func (f *handsetFlags) addNetworkTo(cmd *cobra.Command) {
	add := func(value *string, name, usage string) { cmd.Flags().Var((*nonEmpty)(value), name, usage) }
	addProfileFlag(cmd, &f.profile)
	add(&f.iface, "interface", "send and listen on the interface `NAME`")
	add(&f.address, "address", "use this `IP` address of the interface")
}

func addProfileFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().Var((*nonEmpty)(path), "profile", "read the profile from `FILE` (default: your own, else the built-in one)")
}

func addLogFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().Var((*nonEmpty)(path), "log", "append every event to `FILE` as a JSON line")
}

func addCaptureFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().Var((*nonEmpty)(path), "capture", "write every frame to the new pcapng `FILE`, for Wireshark, decode and check")
}

// nonEmpty is a flag that refuses "": with an unset shell variable for a profile
// or a group, the default would quietly stand in for it.
type nonEmpty string

func (v *nonEmpty) String() string { return string(*v) }
func (v *nonEmpty) Type() string   { return "string" }

func (v *nonEmpty) Set(s string) error {
	if s == "" {
		return errors.New("it is empty")
	}
	*v = nonEmpty(s)
	return nil
}

func (f *handsetFlags) options() (live.Options, error) {
	o := live.Options{User: f.user, Interface: f.iface, Log: f.log, Capture: f.capture, Record: f.record, Sound: f.sound, Echo: f.echo}
	var err error
	if o.Address, err = f.ip(); err != nil {
		return o, err
	}
	o.Profile, err = findProfile(f.profile)
	return o, err
}

// ownProfile is the profile that the handset will use, for a subcommand to adjust.
func ownProfile(o *live.Options) *profile.Profile {
	o.Profile = cmp.Or(o.Profile, profile.Builtin(o.User))
	return o.Profile
}

var errNoServer = errors.New("--online needs a server: give its address under [server] in the profile")

// ip is zero without --address.
func (f *handsetFlags) ip() (netip.Addr, error) {
	a, err := netip.ParseAddr(f.address)
	if err != nil && f.address != "" {
		return a, fmt.Errorf("--address: %q is not an IP address, such as 127.0.0.2 or fe80::1", f.address)
	}
	return a, nil
}

// findProfile loads the named profile, or else the user's own. If there is none
// it returns nil, which stands for the built-in one; a broken one is an error.
func findProfile(path string) (*profile.Profile, error) {
	if path != "" {
		return profile.Load(path)
	}
	if path, err := profile.DefaultPath(); err == nil && !absent(path) {
		return profile.Load(path)
	}
	return nil, nil
}

func absent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
