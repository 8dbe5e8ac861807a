package survey

import (
	"time"

	"github.com/mdlayher/wifi"
)

// signalOf is the Wi-Fi signal on an interface, where the system gives it.
func signalOf(name string) Figure {
	c, err := wifi.New()
	if err != nil {
		return Figure{}
	}
	defer c.Close()
	_ = c.SetDeadline(time.Now().Add(200 * time.Millisecond)) // a driver that hangs must not hold a row back
	return signalFrom(c, name)
}

type wifiClient interface {
	Interfaces() ([]*wifi.Interface, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
}

func signalFrom(c wifiClient, name string) Figure {
	all, _ := c.Interfaces() // with an error there are none
	for _, iface := range all {
		if iface.Name != name {
			continue
		}
		// Among several stations, as in a mesh, we cannot tell which leads to the echo.
		if stations, _ := c.StationInfo(iface); len(stations) == 1 && stations[0].Signal < 0 {
			return Known(stations[0].Signal)
		}
	}
	return Figure{}
}
